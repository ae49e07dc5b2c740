package merge

import "github.com/kith-crm/kith/internal/platform/postgres"

// List has the merges, newest first.
var List = postgres.Ordered[Merge]("id DESC")

// Duplicates lists the pairs that are suggested, or else those that staff have dismissed. The likeliest come first.
func Duplicates(dismissed bool) postgres.List[Duplicate] {
	return postgres.Ordered[Duplicate]("score DESC, id").Where("(dismissed_at IS NOT NULL) = ?", dismissed)
}
