package note

import (
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// ImportAll stores notes from another system.
func ImportAll(tx *postgres.Tx, notes []*Note) (err error) {
	customerIDs := make([]uuid.UUID, len(notes))
	for i, n := range notes {
		customerIDs[i] = n.CustomerID
	}
	if err := vault.LoadKeys(tx, customerIDs); err != nil {
		return fmt.Errorf("load the customers' keys: %w", err)
	}
	for _, n := range notes {
		if n.Sealed, err = vault.Seal(tx, n.CustomerID, n.Body); err != nil {
			return fmt.Errorf("seal a note: %w", err)
		}
	}
	return rows.ImportAll(tx, notes)
}

// UnimportAll deletes imported notes.
func UnimportAll(tx *postgres.Tx, notes []*Note) error { return rows.UnimportAll(tx, notes) }

// Restate gives an imported note the text of another statement of it.
func Restate(tx *postgres.Tx, to *Note, verb string) error {
	changes := Changes{Body: patch.To(to.Body), Pinned: patch.To(to.Pinned), Visibility: patch.To(to.Visibility)}
	_, err := rows.Modify(tx, to.ID, verb, func(n *Note) error { return changes.apply(tx, n) })
	return err
}
