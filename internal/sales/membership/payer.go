package membership

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Payer returns who is billed.
func (m *Membership) Payer() uuid.UUID { return postgres.IDOf(cmp.Or(m.PayerID, m.CustomerID)) }

// SetPayer has another customer billed for the coming periods, or with nil the member.
func (m *Membership) SetPayer(id *uuid.UUID) {
	m.PayerID = id
	if postgres.IDOf(id) == postgres.IDOf(m.CustomerID) {
		m.PayerID = nil
	}
}

// BilledTo returns the running memberships that a customer pays for, their own and those of others.
func BilledTo(tx *postgres.Tx, customerID uuid.UUID) ([]Membership, error) {
	const paidBy = "(customer_id = ? AND payer_id IS NULL OR payer_id = ?) AND status <> 'cancelled'"
	return postgres.All[Membership](tx.Where(paidBy, customerID, customerID).Order("id"))
}

func releasePayer(tx *postgres.Tx, payerID uuid.UUID) error {
	paidFor, err := postgres.All[Membership](tx.Where("payer_id = ?", payerID).
		Where("customer_id NOT IN (SELECT hidden_customers())").Order("id"))
	if err != nil {
		return fmt.Errorf("list the memberships that the customer pays for: %w", err)
	}
	for _, paid := range paidFor {
		_, err := rows.Modify(tx, paid.ID, "payer_removed", func(m *Membership) error {
			m.PayerID = nil
			return nil
		})
		if err != nil {
			return fmt.Errorf("remove a membership's payer: %w", err)
		}
	}
	return nil
}

// dropLostPayer has the member pay, if their payer was merged or erased while they could not be changed.
func (m *Membership) dropLostPayer(tx *postgres.Tx) error {
	if m.PayerID == nil {
		return nil
	}
	_, err := customer.Lock(tx, *m.PayerID)
	if errors.Is(err, customer.ErrNotFound) {
		m.PayerID = nil
		return nil
	}
	return err
}

func merge(tx *postgres.Tx, table datamap.Table, source, target uuid.UUID) error {
	if err := datamap.Move(tx, table, source, target); err != nil {
		return err
	}
	return tx.Exec(`
		UPDATE memberships SET payer_id = nullif(?::uuid, customer_id)
		WHERE payer_id IN (?, ?) AND customer_id NOT IN (SELECT hidden_customers())`, target, source, target).Error
}
