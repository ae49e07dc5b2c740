package provider

import "github.com/kith-crm/kith/internal/platform/postgres"

// List has the organisation's accounts at providers.
var List = postgres.Ordered[Provider]("route")
