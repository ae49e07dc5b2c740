package campaign

import "github.com/kith-crm/kith/internal/platform/postgres"

// List has the campaigns, newest first.
var List = postgres.Ordered[Campaign]("id DESC")
