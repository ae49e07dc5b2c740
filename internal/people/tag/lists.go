package tag

import "github.com/kith-crm/kith/internal/platform/postgres"

// List has the organisation's tags by name.
var List = postgres.Ordered[Tag]("lower(name)")
