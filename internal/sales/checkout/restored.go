package checkout

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/stripe"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// A restored backup does not know what has been paid since it was made, and renews those periods again. This file
// keeps that from costing anybody money.

// periodOf names the period of a membership that a payment is for, or nothing. Unlike the IDs of its order and its
// payments, the name is the same when the period is billed again.
func periodOf(tx *postgres.Tx, p *payment.Payment) (string, error) {
	if p.OrderID == nil {
		return "", nil
	}
	return postgres.Value[string](tx.Raw(
		"SELECT coalesce(max(membership_id || '/' || period_from), '') FROM orders WHERE id = ?", *p.OrderID))
}

// lostCharges says where Stripe may have a charge for a payment that Kith has lost.
type lostCharges struct {
	period    string
	since     *time.Time // nil if there can be none
	customers []string
}

func whereLost(tx *postgres.Tx, p *payment.Payment) (lost lostCharges, err error) {
	lost.period, err = periodOf(tx, p)
	if err != nil {
		return lost, fmt.Errorf("read the payment's period: %w", err)
	}
	// A period can be paid long before it begins, so a restore counts for more than a year.
	lost.since, err = postgres.Value[*time.Time](tx.Raw(`
		SELECT min(taken_at) - interval '1 day' FROM restores
		WHERE restored_at > now() - interval '400 days' AND (? OR restored_at > ?)`,
		lost.period != "", postgres.TimeOf(p.ID)))
	if err != nil || lost.since == nil {
		return lost, err
	}
	lost.customers, err = postgres.Values[string](tx.Raw(`
		SELECT provider_id FROM stripe_customers WHERE customer_id = ?
		UNION SELECT provider_customer FROM payment_methods WHERE customer_id = ? AND provider_customer <> ''`,
		p.CustomerID, p.CustomerID))
	return lost, err
}

// adoptLostCharge sets p.ProviderID if Stripe has already charged for the payment or its period.
func (s *Service) adoptLostCharge(
	ctx context.Context, client stripe.Client, p *payment.Payment, lost lostCharges,
) error {
	var found []stripe.Charged
	for _, customer := range lost.customers {
		charged, err := client.ChargedSince(ctx, customer, *lost.since)
		if err != nil {
			return fmt.Errorf("ask Stripe what it has charged since the backup: %w", err)
		}
		found = append(found, slices.DeleteFunc(charged, func(c stripe.Charged) bool {
			return c.PaymentID != p.ID && (lost.period == "" || c.Period != lost.period)
		})...)
	}
	if len(found) == 0 {
		return nil
	}
	var stored string
	err := s.whileOpen(ctx, p.ID, func(tx *postgres.Tx, p *payment.Payment) error {
		err := adoptFirstUnknown(tx, p, found)
		stored = p.ProviderID
		return err
	})
	if err != nil {
		return fmt.Errorf("store the charge that was lost: %w", err)
	}
	p.ProviderID = stored
	return nil
}

func adoptFirstUnknown(tx *postgres.Tx, p *payment.Payment, found []stripe.Charged) error {
	if p.ProviderID != "" {
		return nil
	}
	for _, charged := range found {
		known, err := postgres.Value[bool](tx.Raw(
			"SELECT EXISTS (SELECT FROM payments WHERE provider_id = ? AND provider_id <> '')", charged.IntentID))
		if err != nil {
			return err
		}
		if !known {
			p.ProviderID, p.Amount = charged.IntentID, min(p.Amount, charged.Amount)
			return payment.Save(tx, p, "submitted")
		}
	}
	return nil
}

// recordLostPayments pays a membership's order with what staff had recorded for its period before a restore.
func (s *Service) recordLostPayments(tx *postgres.Tx, o *order.Order) error {
	type lostPayment struct {
		Method payment.Method
		Amount int64
		PaidAt time.Time
	}
	lost, err := postgres.All[lostPayment](tx.Raw(
		"DELETE FROM lost_payments WHERE membership_id = ? AND period_from = ? RETURNING method, amount, paid_at",
		o.MembershipID, o.PeriodFrom))
	if err != nil || len(lost) == 0 {
		return err
	}
	organisation, err := org.Current(tx)
	if err != nil {
		return fmt.Errorf("read the organisation: %w", err)
	}
	for _, paid := range lost {
		if o.Status != order.Open {
			break
		}
		day := min(organisation.Day(paid.PaidAt), organisation.Day(tx.Now))
		tender := Tender{Method: paid.Method, Amount: min(paid.Amount, o.Due()), PaidOn: string(day), lost: true}
		if _, err := s.takePayment(tx, o, tender); err != nil {
			return err
		}
	}
	return nil
}
