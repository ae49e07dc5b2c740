package importer

import "github.com/kith-crm/kith/internal/platform/postgres"

// The imports in no order, and the saved mappings by name.
var (
	List        = postgres.Ordered[Import]("")
	MappingList = postgres.Ordered[SavedMapping]("lower(name)")
)
