package merge

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// List has the merges, newest first.
var List = postgres.Ordered[Merge]("id DESC")

// Duplicates lists the pairs that are suggested, or else those that staff have dismissed. The likeliest come first.
func Duplicates(dismissed bool) postgres.List[Duplicate] {
	return postgres.Ordered[Duplicate]("score DESC, id").Where("(dismissed_at IS NOT NULL) = ?", dismissed)
}

// FormerIDs returns the IDs of the records that were merged into a customer's. It runs as the system.
func FormerIDs(tx *postgres.Tx, customerID uuid.UUID) ([]uuid.UUID, error) {
	return postgres.Values[uuid.UUID](tx.Raw(
		"SELECT source_id FROM merges WHERE customer_id = ? AND status = 'completed'", customerID))
}
