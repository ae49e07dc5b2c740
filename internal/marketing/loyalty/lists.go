package loyalty

import "github.com/kith-crm/kith/internal/platform/postgres"

// The challenges, newest first, and the badges by name.
var (
	ChallengeList = postgres.Ordered[Challenge]("id DESC")
	BadgeList     = postgres.Ordered[Badge]("name")
)
