package customfield

import "github.com/kith-crm/kith/internal/platform/postgres"

// List has the fields that are in use, in their order.
var List = postgres.Ordered[Field]("position, id").Where("archived_at IS NULL")
