package membership

import (
	"fmt"

	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// ImportAll stores memberships from another system. The caller starts their workflows.
func ImportAll(tx *postgres.Tx, memberships []*Membership) error {
	return rows.ImportAll(tx, memberships)
}

// UnimportAll deletes imported memberships, which ends their workflows.
func UnimportAll(tx *postgres.Tx, memberships []*Membership) error {
	if err := rows.UnimportAll(tx, memberships); err != nil {
		return err
	}
	for _, m := range memberships {
		if m.Status == Cancelled {
			continue
		}
		if err := Workflow.SignalThat(tx, m.ID, audit.ImportUndone); err != nil {
			return fmt.Errorf("signal a membership's workflow: %w", err)
		}
	}
	return nil
}

// Restate replaces an imported membership by another statement of it.
func Restate(tx *postgres.Tx, to *Membership, verb string) error {
	_, err := rows.Modify(tx, to.ID, verb, func(m *Membership) error {
		to.CustomerID, to.CreatedAt, to.Pauses = m.CustomerID, m.CreatedAt, append([]Pause{}, to.Pauses...)
		*m = *to
		return m.dropLostPayer(tx)
	})
	if err != nil {
		return err
	}
	return Workflow.SignalThat(tx, to.ID, verb)
}
