package erasure

import (
	"crypto/sha256"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// A predecessor is a customer who was merged into the one being erased. Their rows have moved, but
// their objects lie where they were put, and their addresses could still come back in an import.
type predecessor struct {
	SourceID      uuid.UUID
	ContactHashes []byte
}

func predecessors(tx *postgres.Tx, customerID uuid.UUID) ([]predecessor, error) {
	return postgres.All[predecessor](tx.Table("merges").Where("customer_id = ? AND status = 'completed'", customerID))
}

// ContactHashes returns the SuppressionHash of each of a customer's addresses and of their external
// ID, one after the other.
func ContactHashes(tx *postgres.Tx, c *customer.Customer) (hashes []byte) {
	for _, value := range []string{c.Email, c.Phone, c.ExternalID} {
		if value != "" {
			hashes = append(hashes, SuppressionHash(tx, value)...)
		}
	}
	return hashes
}

func (p predecessor) hashes() [][]byte {
	return slices.Collect(slices.Chunk(p.ContactHashes, sha256.Size))
}
