package listexport

import "github.com/kith-crm/kith/internal/platform/postgres"

// List has the exports of lists, newest first.
var List = postgres.Ordered[Export]("id DESC")
