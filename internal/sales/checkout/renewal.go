package checkout

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/sales/wallet"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Standing is what a membership's workflow needs to know of it.
type Standing struct {
	Status membership.Status `json:"status"`
	// Wait is the time until its calendar next has something to do.
	Wait time.Duration `json:"wait"`
}

// ReviewMembership does whatever is due: it begins and ends pauses, bills periods, and takes the next
// step of dunning. Its only effects are rows, so it can be repeated at any time. It runs as the system.
func (s *Service) ReviewMembership(tx *postgres.Tx, id uuid.UUID) (Standing, error) {
	m, err := s.review(tx, id)
	if errors.Is(err, customer.ErrErased) {
		return Standing{Status: membership.Cancelled}, nil
	}
	if err != nil {
		return Standing{}, err
	}
	o, err := org.Current(tx)
	if err != nil {
		return Standing{}, fmt.Errorf("read the organisation: %w", err)
	}
	today := o.Day(tx.Now)
	next := cmp.Or(m.NextEvent(today), today.AddDays(1))
	return Standing{Status: m.Status, Wait: next.Start(o.Zone()).Sub(tx.Now)}, nil
}

// reviewAndSignal applies a change to its membership in the same transaction, and has the workflow set its timer anew.
func (s *Service) reviewAndSignal(tx *postgres.Tx, id uuid.UUID) error {
	if _, err := s.review(tx, id); err != nil {
		return err
	}
	return membership.Workflow.Signal(tx, id)
}

// review locks a membership and takes steps until nothing more is due.
func (s *Service) review(tx *postgres.Tx, id uuid.UUID) (*membership.Membership, error) {
	m, err := membership.Lock(tx, id)
	if err != nil {
		return nil, fmt.Errorf("lock the membership: %w", err)
	}
	today, err := billing.Today(tx)
	if err != nil {
		return nil, fmt.Errorf("read today's date: %w", err)
	}
	for m.Status != membership.Cancelled {
		moved, err := s.step(tx, m, today)
		if err != nil {
			return nil, err
		}
		if !moved {
			break
		}
	}
	return m, nil
}

// step does the first thing that is due, and reports whether there was one.
func (s *Service) step(tx *postgres.Tx, m *membership.Membership, today date.Date) (bool, error) {
	if moved, err := stepPause(tx, m, today); moved || err != nil {
		return moved, err
	}
	if moved, err := s.stepCollection(tx, m, today); moved || err != nil {
		return moved, err
	}
	return s.stepRenewal(tx, m, today)
}

// stepPause begins or ends a pause.
func stepPause(tx *postgres.Tx, m *membership.Membership, today date.Date) (bool, error) {
	if m.BeginPause(today) {
		return true, membership.Save(tx, m, "renewal_postponed")
	}
	standing := m.InGoodStanding(today)
	switch {
	case m.Status == membership.Active && standing == membership.Paused:
		m.Status = standing
		return true, membership.Save(tx, m, "paused")
	case m.Status == membership.Paused && standing == membership.Active:
		m.Status = standing
		return true, membership.Save(tx, m, "resumed")
	}
	return false, nil
}

// stepCollection follows the membership's open orders. It collects the oldest, and notices when one has been paid.
func (s *Service) stepCollection(tx *postgres.Tx, m *membership.Membership, today date.Date) (bool, error) {
	open, err := order.OfMembership(tx, m.ID, order.Open)
	if err != nil {
		return false, fmt.Errorf("list the open orders: %w", err)
	}
	owed := slices.IndexFunc(open, func(o order.Order) bool { return o.ID == m.Dunning.OrderID })
	paidOrInvoiced := len(open) == 0 || open[0].DueOn != ""
	switch {
	case m.Status == membership.Pending && m.PeriodDays > 0 && paidOrInvoiced:
		m.Status = m.InGoodStanding(today)
		return true, membership.Save(tx, m, "activated")
	case owed >= 0:
		return s.dun(tx, m, &open[owed], today)
	case m.Dunning.Failures > 0:
		m.Status, m.Dunning = m.InGoodStanding(today), membership.Dunning{}
		return true, membership.Save(tx, m, "recovered")
	case len(open) > 0:
		m.Dunning = membership.Dunning{OrderID: open[0].ID, NextRetryOn: today}
		if open[0].DueOn != "" {
			m.Dunning.NextRetryOn = open[0].DueOn.AddDays(1)
		}
		return true, tx.Rewrite(m)
	case m.Dunning != membership.Dunning{}:
		m.Dunning = membership.Dunning{}
		return true, tx.Rewrite(m)
	}
	return false, nil
}

// stepRenewal begins the next period on its day, or ends a membership that does not renew.
func (s *Service) stepRenewal(tx *postgres.Tx, m *membership.Membership, today date.Date) (bool, error) {
	begun := m.PeriodDays > 0
	switch {
	case today < m.RenewsOn:
		return false, nil
	case begun && !m.AutoRenew:
		return true, s.endMembership(tx, m, membership.RanOut)
	case m.Dunning.Failures > 0, begun && m.Status == membership.Pending:
		return false, nil // no new debt on top of an overdue one
	}
	return true, s.beginPeriod(tx, m, 0)
}

func (s *Service) beginPeriod(tx *postgres.Tx, m *membership.Membership, credit int64) error {
	if m.NextProductID != nil {
		plan, err := product.Get(tx, *m.NextProductID)
		if err != nil {
			return fmt.Errorf("read the next plan: %w", err)
		}
		m.Adopt(plan)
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
	return s.orderPeriod(tx, m, m.Price-credit, first, last)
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
	if err := order.Create(tx, *m.CustomerID, o); err != nil {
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
	hasMethod, err := postgres.Value[bool](tx.Raw(`
		SELECT EXISTS (SELECT FROM payment_methods WHERE customer_id = ? AND status <> 'pending')`, m.CustomerID))
	if err != nil {
		return false, fmt.Errorf("look for a saved method: %w", err)
	}
	covered, err := wallet.Covers(tx, *m.CustomerID, total)
	if err != nil {
		return false, fmt.Errorf("check the wallet: %w", err)
	}
	return !covered && (!hasMethod || !settings.HasStripe()), nil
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
	return membership.End(tx, m, reason)
}
