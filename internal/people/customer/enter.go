package customer

import (
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Enter is Create as staff do it: a full customer needs the required custom fields, and a record with
// guardians is a dependent unless the changes say otherwise.
func Enter(tx *postgres.Tx, changes Changes, guardianIDs []uuid.UUID) (*Customer, error) {
	if len(guardianIDs) > 0 && !changes.Kind.Set {
		changes.Kind = patch.To(Dependent)
	}
	if !changes.Kind.Set || changes.Kind.Value == Regular {
		changes.Custom.Set = true
	}
	c, err := Create(tx, changes)
	if err != nil {
		return nil, err
	}
	for _, guardianID := range guardianIDs {
		if _, err := AddGuardian(tx, guardianID, c.ID); err != nil {
			return nil, fmt.Errorf("add a guardian: %w", err)
		}
	}
	return c, nil
}
