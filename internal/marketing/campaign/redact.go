package campaign

import (
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/marketing/bulk"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// texts lists what staff have typed into campaigns. One that reached a single customer is about them, whatever it says.
func texts(tx *postgres.Tx) ([]datamap.Text, error) {
	type campaignFor struct {
		Campaign
		CustomerID *uuid.UUID
	}
	campaigns, err := postgres.All[campaignFor](tx.Raw(`
		SELECT c.*, a.customer_id FROM campaigns c LEFT JOIN bulk_actions a ON a.id = c.bulk_action_id ORDER BY c.id`))
	if err != nil {
		return nil, err
	}
	all := make([]datamap.Text, len(campaigns))
	for i, c := range campaigns {
		all[i] = datamap.Text{ID: c.ID, Content: []any{c.Name, c.Message}}
		if c.Message.Text != "" || len(c.Message.Values) > 0 {
			all[i].CustomerID = postgres.IDOf(c.CustomerID)
		}
	}
	return all, nil
}

// Redact removes the name and the wording of a campaign that has ended, also from the audit trail. Its figures stay.
// It is for one that names someone who has been erased.
func Redact(tx *postgres.Tx, id uuid.UUID) error {
	_, err := rows.Modify(tx, id, "redacted", func(c *Campaign) error {
		report, err := ReportOn(tx, c)
		if err != nil {
			return err
		}
		if report.Status == Scheduled || report.Status == Sending {
			return fault.New(fault.Conflict, "This campaign has not ended: change it or stop it first")
		}
		o, err := org.Current(tx)
		if err != nil {
			return fmt.Errorf("read the organisation: %w", err)
		}
		c.Name, c.Message = string(o.Day(c.SendAt)), c.Message.Blank()
		if c.BulkActionID == nil {
			return nil
		}
		return tx.AsSystem(func() error { return bulk.Expire(tx, []uuid.UUID{*c.BulkActionID}) })
	})
	if err != nil {
		return err
	}
	return tx.AsSystem(func() error { return audit.ForgetTyped(tx, []uuid.UUID{id}) })
}
