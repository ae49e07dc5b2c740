package checkout

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/payment"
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
	o, orgErr := org.Current(tx)
	if err := fault.First(err, orgErr); err != nil {
		return Standing{}, err
	}
	today := o.Day(tx.Now)
	next := cmp.Or(m.NextEvent(today), today.AddDays(1))
	return Standing{Status: m.Status, Wait: next.Start(o.Zone()).Sub(tx.Now)}, nil
}

// catchUp applies a change to its membership in the same transaction, and has the workflow set its timer anew.
func (s *Service) catchUp(tx *postgres.Tx, id uuid.UUID) error {
	if _, err := s.review(tx, id); err != nil {
		return err
	}
	return membership.Workflow.Signal(tx, id)
}

func (s *Service) review(tx *postgres.Tx, id uuid.UUID) (*membership.Membership, error) {
	today, todayErr := billing.Today(tx)
	m, err := membership.Lock(tx, id)
	err = fault.First(err, todayErr)
	for moved := true; moved && err == nil && m.Status != membership.Cancelled; {
		moved, err = s.step(tx, m, today)
	}
	return m, err
}

// step does the first thing that is due, and reports whether there was one.
func (s *Service) step(tx *postgres.Tx, m *membership.Membership, today date.Date) (bool, error) {
	if m.BeginPause(today) {
		return true, membership.Save(tx, m, "renewal_postponed")
	}
	standing := m.InGoodStanding(today)
	if (m.Status == membership.Active || m.Status == membership.Paused) && m.Status != standing {
		m.Status = standing
		return true, membership.Save(tx, m, map[membership.Status]string{membership.Active: "resumed", membership.Paused: "paused"}[standing])
	}
	open, err := order.OfMembership(tx, m.ID, order.Open)
	if err != nil {
		return false, err
	}
	owed := slices.IndexFunc(open, func(o order.Order) bool { return o.ID == m.Dunning.OrderID })
	begun := m.PeriodDays > 0
	switch {
	case m.Status == membership.Pending && begun && (len(open) == 0 || open[0].DueOn != ""):
		m.Status = standing
		return true, membership.Save(tx, m, "activated")
	case owed < 0 && m.Dunning.Failures > 0:
		m.Status, m.Dunning = standing, membership.Dunning{}
		return true, membership.Save(tx, m, "recovered")
	case owed < 0 && len(open) > 0:
		m.Dunning = membership.Dunning{OrderID: open[0].ID, NextRetryOn: today}
		if due := open[0].DueOn; due != "" {
			m.Dunning.NextRetryOn = due.AddDays(1)
		}
		return true, tx.Rewrite(m)
	case owed < 0 && m.Dunning != membership.Dunning{}:
		m.Dunning = membership.Dunning{}
		return true, tx.Rewrite(m)
	case owed >= 0:
		if moved, err := s.dun(tx, m, &open[owed], today); moved || err != nil {
			return moved, err
		}
	}
	switch {
	case today < m.RenewsOn:
		return false, nil
	case begun && !m.AutoRenew:
		return true, s.end(tx, m, membership.RanOut)
	case m.Dunning.Failures > 0, begun && m.Status == membership.Pending:
		return false, nil // no new debt on top of an overdue one
	}
	return true, s.beginPeriod(tx, m, 0)
}

func (s *Service) beginPeriod(tx *postgres.Tx, m *membership.Membership, credit int64) error {
	if m.NextProductID != nil {
		plan, err := product.Get(tx, *m.NextProductID)
		if err != nil {
			return err
		}
		m.Adopt(plan)
		if err := membership.Save(tx, m, "plan_changed"); err != nil {
			return err
		}
	}
	verb := "renewed"
	if m.PeriodDays == 0 {
		verb = "started"
	}
	first, last := m.BeginPeriod()
	if err := membership.Save(tx, m, verb); err != nil {
		return err
	}
	return s.orderPeriod(tx, m, m.Price-credit, first, last)
}

// orderPeriod places the order for some days of a membership, and invoices it if that is how it will be paid.
func (s *Service) orderPeriod(tx *postgres.Tx, m *membership.Membership, total int64, first, last date.Date) error {
	if total <= 0 || m.Collection == membership.Free {
		return nil
	}
	settings, settingsErr := billing.Current(tx)
	plan, err := product.Get(tx, m.ProductID)
	if err := fault.First(settingsErr, err); err != nil {
		return err
	}
	o := &order.Order{
		ProductID: &plan.ID, MembershipID: &m.ID, Item: plan.Name, PeriodFrom: first, PeriodTo: last,
		Total: total, VATRate: *cmp.Or(plan.VATRate, &settings.VATRate),
	}
	// An address that was removed since does not stop a renewal.
	if o.DeliveryAddress, err = deliveryAddress(tx, *m.CustomerID, nil, plan.RequiresDeliveryAddress); err != nil && !errors.Is(err, errNoDeliveryAddress) {
		return err
	}
	if err := order.Create(tx, *m.CustomerID, o); err != nil {
		return err
	}
	invoiced := m.Collection == membership.ByInvoice
	// Only staff let a membership start on credit.
	if m.Collection == membership.Automatic && (m.Status != membership.Pending || tx.Actor.Role != actor.Customer) {
		hasMethod, methodErr := postgres.Value[bool](tx.Raw("SELECT EXISTS (SELECT FROM payment_methods WHERE customer_id = ? AND status <> 'pending')", m.CustomerID))
		covered, err := wallet.Covers(tx, *m.CustomerID, total)
		if err := fault.First(methodErr, err); err != nil {
			return err
		}
		invoiced = !covered && (!hasMethod || !settings.HasStripe())
	}
	if invoiced {
		return s.bill(tx, o)
	}
	return nil
}

// dun makes the attempt that is due for an open order, or counts the failure of the last one.
func (s *Service) dun(tx *postgres.Tx, m *membership.Membership, o *order.Order, today date.Date) (bool, error) {
	rest, err := uncovered(tx, o)
	d, collection := &m.Dunning, m.Collection
	switch {
	case err != nil, rest < o.Due(): // the payment under way will bring the membership back here
		return false, err
	case d.RetryNow:
		d.RetryNow, collection = false, membership.Automatic
		d.Attempting = d.Attempting || d.NextRetryOn <= today
	case d.Attempting:
		return true, s.fail(tx, m, o, today)
	case d.NextRetryOn <= today:
		d.Attempting = true
	default:
		return false, nil
	}
	if err := tx.Rewrite(m); err != nil {
		return false, err
	}
	tender, err := tenderFor(tx, o, collection)
	if tender.Method != "" {
		_, err = s.take(tx, o, tender)
	}
	return true, err
}

// tenderFor returns how an order can be collected without the customer, or no method.
func tenderFor(tx *postgres.Tx, o *order.Order, collection membership.Collection) (Tender, error) {
	settings, err := billing.Current(tx)
	if err != nil || collection == membership.ByInvoice {
		return Tender{}, err
	}
	if collection == membership.Automatic && settings.HasStripe() {
		if method, err := payment.DefaultMethod(tx, *o.CustomerID); err == nil {
			return Tender{Method: payment.Provider, PaymentMethodID: &method.ID}, nil
		} else if !errors.Is(err, payment.ErrNoMethod) {
			return Tender{}, err
		}
	}
	if covered, err := wallet.Covers(tx, *o.CustomerID, o.Due()); !covered {
		return Tender{}, err
	}
	return Tender{Method: payment.Wallet}, nil
}

// fail takes a membership one step along the organisation's schedule.
func (s *Service) fail(tx *postgres.Tx, m *membership.Membership, o *order.Order, today date.Date) error {
	settings, err := billing.Current(tx)
	if err != nil {
		return err
	}
	d := &m.Dunning
	d.Attempting, d.Failures, d.Since = false, d.Failures+1, cmp.Or(d.Since, today)
	tell := func(template string) error {
		return notify(tx, *m.CustomerID, s.reminder(tx, template, about(o, o.Due(), d.NextRetryOn)))
	}
	if m.Status == membership.Pending {
		return fault.First(tell("membership_unpaid"), s.end(tx, m, membership.Unpaid))
	}
	if d.Failures > len(settings.RetryDays) {
		return fault.First(
			audit.Record(tx, audit.Change{Entity: "membership", Verb: "dunning_failed", ID: m.ID, CustomerID: *m.CustomerID, Details: d}),
			tell("membership_unpaid"), s.alertStaff(tx, m, o, settings), s.end(tx, m, membership.Unpaid))
	}
	d.NextRetryOn = max(d.Since.AddDays(settings.RetryDays[d.Failures-1]), today.AddDays(1))
	if m.Status != membership.Suspended {
		m.Status = membership.PastDue
	}
	if err := membership.Save(tx, m, "payment_failed"); err != nil {
		return err
	}
	if m.Status == membership.Suspended || d.Failures < settings.SuspendAfterFailures {
		return tell("payment_overdue")
	}
	m.Status = membership.Suspended
	return fault.First(membership.Save(tx, m, "suspended"), tell("membership_suspended"))
}

// alertStaff names the member by number only, because no erasure reaches a colleague's inbox.
func (s *Service) alertStaff(tx *postgres.Tx, m *membership.Membership, o *order.Order, settings *billing.Settings) error {
	organisation, err := org.Current(tx)
	addresses := postgres.Array[string]{settings.AlertEmail}
	if err == nil && settings.AlertEmail == "" {
		addresses, err = postgres.Value[postgres.Array[string]](tx.Raw("SELECT array(SELECT email FROM staff WHERE role = 'admin' AND active AND email <> '')"))
	}
	values := about(o, o.Due(), m.Dunning.Since)
	values["membership"] = m.ID.String()
	for i := 0; i < len(addresses) && err == nil; i++ {
		to := message.Recipient{Address: contact.Address{Medium: contact.Email, Value: addresses[i]}, Language: organisation.Language}
		_, err = message.Queue(tx, message.Draft{To: to, Template: "dunning_alert", Values: values})
	}
	return err
}

// end cancels a membership and the orders that it was still trying to collect. What has been
// invoiced, or is being paid, stays owed.
func (s *Service) end(tx *postgres.Tx, m *membership.Membership, reason membership.EndReason) error {
	open, err := order.OfMembership(tx, m.ID, order.Open)
	for i := 0; i < len(open) && err == nil; i++ {
		if o := &open[i]; o.DueOn == "" && o.PaidAt == nil {
			if err = s.cancelOrder(tx, o, RefundRequest{Reason: "membership ended", unattended: true}); errors.Is(err, errUnderWay) {
				err = nil
			}
		}
	}
	if err != nil {
		return err
	}
	return membership.End(tx, m, reason)
}
