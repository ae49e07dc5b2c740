package checkout

import (
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/invoice"
	"github.com/kith-crm/kith/internal/sales/order"
)

// RemindDue sends one batch of the reminders that are due, and returns how many. It runs as the system.
func (s *Service) RemindDue(tx *postgres.Tx) (int, error) {
	const batch = 50
	// Locking the customers keeps a second run from finding the same invoices.
	due, err := postgres.Values[uuid.UUID](tx.Raw(`
		SELECT o.id FROM orders o JOIN customers c ON c.id = o.customer_id
		WHERE o.id IN (SELECT order_id FROM planned_reminders WHERE due_at <= ?)
		LIMIT ? FOR NO KEY UPDATE SKIP LOCKED`, tx.Now, batch))
	if err != nil {
		return 0, fmt.Errorf("list the overdue invoices: %w", err)
	}
	for _, id := range due {
		o, err := order.Lock(tx, id)
		if err != nil {
			return 0, fmt.Errorf("lock an order: %w", err)
		}
		// A customer without an address counts as reminded, or their invoice would stay due for ever.
		if err := s.remindOf(tx, o, notify); err != nil {
			return 0, err
		}
	}
	return len(due), nil
}

// Remind sends a reminder of an order's overdue invoice now. The schedule goes on with its next day.
func (s *Service) Remind(tx *postgres.Tx, orderID uuid.UUID) error {
	o, err := order.Lock(tx, orderID)
	if err != nil {
		return err
	}
	today, err := billing.Today(tx)
	if err != nil {
		return fmt.Errorf("read today's date: %w", err)
	}
	switch {
	case o.Status != order.Open || o.DueOn == "" || o.DueOn >= today:
		return fault.New(fault.Conflict, "Only an overdue invoice gets a reminder")
	case o.RemindedOn == today:
		return fault.New(fault.Conflict, "A reminder has been sent today already")
	}
	return tx.AsSystem(func() error { return s.remindOf(tx, o, send) })
}

func (s *Service) remindOf(
	tx *postgres.Tx, o *order.Order, deliver func(*postgres.Tx, uuid.UUID, message.Draft) error,
) error {
	today, err := billing.Today(tx)
	if err != nil {
		return fmt.Errorf("read today's date: %w", err)
	}
	if o.Status != order.Open || o.RemindedOn == today {
		return nil
	}
	i, err := invoice.Issue(tx, o)
	if err != nil {
		return fmt.Errorf("read the invoice: %w", err)
	}
	o.Reminders, o.RemindedOn = o.Reminders+1, today
	if err := order.Save(tx, o, "reminded"); err != nil {
		return fmt.Errorf("save the order: %w", err)
	}
	draft := s.invoiceMessage(tx, o, i)
	draft.Template = "invoice_reminder"
	return deliver(tx, *o.CustomerID, draft)
}
