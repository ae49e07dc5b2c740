package segment

import "github.com/kith-crm/kith/internal/platform/postgres"

// List has the segments by name.
var List = postgres.Ordered[Segment]("lower(name)")
