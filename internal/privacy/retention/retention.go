// Package retention erases customers who have been dormant for as long as their organisation has set, after a warning.
package retention

import (
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{
	datamap.Personal("last_logins", datamap.Export{Section: "last_login", Single: true}, keepLater),
	{
		Name:   "retention_notices",
		Export: datamap.Export{Section: "retention_notice", Single: true, Omit: []string{"batch_id"}},
		Erase:  []datamap.Erase{datamap.Delete(datamap.DeleteCustomerRecord)},
		Merge:  datamap.Drop,
		Hide:   withdrawNotice,
	},
}}

func keepLater(tx *postgres.Tx, table datamap.Table, source, target uuid.UUID) error {
	err := tx.Exec(`
		INSERT INTO last_logins AS l (customer_id, seen_at) SELECT ?::uuid, seen_at FROM last_logins WHERE customer_id = ?
		ON CONFLICT (org_id, customer_id) DO UPDATE SET seen_at = greatest(l.seen_at, excluded.seen_at)`,
		target, source).Error
	if err != nil {
		return err
	}
	return datamap.Drop(tx, table, source, target)
}

// Notice says that a customer has been warned. Whether it still holds is worked out each time, so that nothing a
// customer does has to know of it.
type Notice struct {
	ID         uuid.UUID `json:"-"`
	CustomerID uuid.UUID `json:"-"`
	BatchID    uuid.UUID `json:"-"`
	EraseOn    date.Date `json:"erase_on"`
	CreatedAt  time.Time `json:"created_at"`
}

// TableName implements GORM's Tabler.
func (Notice) TableName() string { return "retention_notices" }

// Standing is the SQL condition for the notices that still hold: their customer has had no dealings since.
const Standing = `erase_on >= (SELECT dormant_on(o.id, customer_id, o.timezone, r.dormant_months)
	FROM organisations o JOIN retention_settings r ON r.id = o.id AND r.dormant_months > 0)`

// Notices lists those, the first to be erased first.
var Notices = postgres.Ordered[Notice]("erase_on, id").Where(Standing)

var errNoNotice = fault.New(fault.NotFound, "Retention notice not found")

// Warning returns the message that went with a notice, or nil for someone who has no address.
func (n *Notice) Warning(tx *postgres.Tx) (*message.Message, error) {
	return postgres.One[message.Message](tx.Where("customer_id = ? AND batch_id = ?", n.CustomerID, n.BatchID), nil)
}

func withdrawNotice(tx *postgres.Tx, customerID uuid.UUID) error {
	return tx.Exec("DELETE FROM retention_notices WHERE customer_id = ?", customerID).Error
}

// Keep stops a warned customer's erasure. Their period begins again.
func Keep(tx *postgres.Tx, noticeID uuid.UUID) error {
	n, err := postgres.One[Notice](tx.Where("id = ?", noticeID), errNoNotice)
	if err != nil {
		return err
	}
	if _, err := customer.Lock(tx, n.CustomerID); err != nil {
		return err
	}
	if err := withdrawNotice(tx, n.CustomerID); err != nil {
		return fmt.Errorf("withdraw the notice: %w", err)
	}
	return audit.Record(tx, audit.Change{Entity: "customer", Verb: "kept", ID: n.CustomerID, CustomerID: n.CustomerID})
}

// Update changes the settings, and has the next run of the schedule look at everyone again. Switching the rule off
// withdraws all notices, and the warnings that have not left.
func Update(tx *postgres.Tx, changes org.RetentionChanges) error {
	rule, err := org.UpdateRetention(tx, changes)
	if err != nil {
		return err
	}
	if rule.DormantMonths > 0 {
		return scan{ScanAt: &tx.Now}.save(tx)
	}
	if err := (scan{}).save(tx); err != nil {
		return err
	}
	return tx.AsSystem(func() error {
		batches, err := postgres.Values[uuid.UUID](tx.Raw(`
			WITH withdrawn AS (DELETE FROM retention_notices RETURNING batch_id)
			SELECT DISTINCT batch_id FROM messages WHERE status = 'queued' AND batch_id IN (TABLE withdrawn)`))
		if err != nil {
			return fmt.Errorf("withdraw the notices: %w", err)
		}
		for _, id := range batches {
			if err := message.CancelBatch(tx, id); err != nil {
				return err
			}
		}
		return nil
	})
}
