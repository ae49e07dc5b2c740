package bulk

import "github.com/kith-crm/kith/internal/platform/postgres"

// List has the bulk actions, newest first.
var List = postgres.Ordered[Action]("id DESC")
