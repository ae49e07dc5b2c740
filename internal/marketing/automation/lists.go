package automation

import "github.com/kith-crm/kith/internal/platform/postgres"

// List has the automations, oldest first.
var List = postgres.Ordered[Automation]("id")
