package checkout

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/sales/wallet"
)

// renew begins the next period. If the wallet is what pays, it pays at once: the choice against an invoice was made
// by its balance, which could be spent before a later step.
func (s *Service) renew(tx *postgres.Tx, m *membership.Membership, today date.Date) error {
	if err := s.beginPeriod(tx, m, 0); err != nil {
		return err
	}
	next, err := nextStep(tx, m, today)
	if err != nil || next.step != membership.StepCharge {
		return err
	}
	tender, err := tenderFor(tx, next.owed, m.Collection)
	if err != nil || tender.Method != payment.Wallet {
		return err
	}
	return s.attempt(tx, m, next.owed, today)
}

func (s *Service) beginPeriod(tx *postgres.Tx, m *membership.Membership, credit int64) error {
	if m.NextProductID != nil {
		plan, err := product.Get(tx, *m.NextProductID)
		if err != nil {
			return fmt.Errorf("read the next plan: %w", err)
		}
		m.Adopt(plan, m.NextPrice)
		if err := membership.Save(tx, m, "plan_changed"); err != nil {
			return fmt.Errorf("save the new plan: %w", err)
		}
	}
	verb := "renewed"
	if m.PeriodDays == 0 {
		verb = "started"
	}
	first, last := m.BeginPeriod()
	if err := membership.Save(tx, m, verb); err != nil {
		return fmt.Errorf("save the new period: %w", err)
	}
	return s.orderPeriod(tx, m, m.CurrentPrice()-credit, first, last)
}

// orderPeriod places the order for some days of a membership, and invoices it if that is how it will be paid.
func (s *Service) orderPeriod(tx *postgres.Tx, m *membership.Membership, total int64, first, last date.Date) error {
	if total <= 0 || m.Collection == membership.Free {
		return nil
	}
	settings, err := billing.Current(tx)
	if err != nil {
		return fmt.Errorf("read the billing settings: %w", err)
	}
	plan, err := product.Get(tx, m.ProductID)
	if err != nil {
		return fmt.Errorf("read the plan: %w", err)
	}
	o := &order.Order{
		ProductID: &plan.ID, MembershipID: &m.ID, Item: plan.Name, PeriodFrom: first, PeriodTo: last,
		Total: total, VATRate: *cmp.Or(plan.VATRate, &settings.VATRate),
	}
	// An address that was removed since does not stop a renewal.
	o.DeliveryAddress, err = deliveryAddress(tx, *m.CustomerID, nil, plan.RequiresDeliveryAddress)
	if err != nil && !errors.Is(err, errNoDeliveryAddress) {
		return err
	}
	if err := order.Create(tx, m.Payer(), o); err != nil {
		return fmt.Errorf("create the order: %w", err)
	}
	invoiced, err := needsInvoice(tx, m, total, settings)
	if err != nil {
		return err
	}
	if !invoiced {
		return nil
	}
	return s.bill(tx, o)
}

// needsInvoice reports whether a period is paid by invoice: by choice, or because there is no other way to collect it.
func needsInvoice(tx *postgres.Tx, m *membership.Membership, total int64, settings *billing.Settings) (bool, error) {
	if m.Collection != membership.Automatic {
		return m.Collection == membership.ByInvoice, nil
	}
	if m.Status == membership.Pending && tx.Actor.Role == actor.Customer {
		return false, nil // only staff let a membership start on credit
	}
	methods, err := methodsFor(tx, m.Payer(), total)
	if err != nil {
		return false, err
	}
	covered, err := wallet.Covers(tx, m.Payer(), total)
	if err != nil {
		return false, fmt.Errorf("check the wallet: %w", err)
	}
	return !covered && (len(methods) == 0 || !settings.HasStripe()), nil
}

// endMembership cancels a membership and the orders that it was still trying to collect. What has been
// invoiced, or is being paid, stays owed.
func (s *Service) endMembership(tx *postgres.Tx, m *membership.Membership, reason membership.EndReason) error {
	open, err := order.OfMembership(tx, m.ID, order.Open)
	if err != nil {
		return fmt.Errorf("list the open orders: %w", err)
	}
	for i := range open {
		o := &open[i]
		if o.DueOn != "" || o.PaidAt != nil {
			continue
		}
		err := s.cancelOrder(tx, o, RefundRequest{Reason: "membership ended", unattended: true})
		if err != nil && !errors.Is(err, errUnderWay) {
			return fmt.Errorf("cancel an open order: %w", err)
		}
	}
	if err := membership.End(tx, m, reason); err != nil {
		return err
	}
	return releaseUncovered(tx, m)
}
