package importer

import (
	"cmp"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/people/note"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/giftcard"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/tenant/catalog"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

var (
	monthly = product.Interval{IntervalUnit: product.Month, IntervalCount: 1}
	yearly  = product.Interval{IntervalUnit: product.Year, IntervalCount: 1}
)

// completePass fills in what a row leaves to its product, which is nil if Kith lacks it.
func completePass(p *clientlist.Pass, of *product.Product) (refusal Note) {
	if p.Total == 0 && of != nil {
		p.Total = of.Credits
	}
	switch {
	case p.Left < 0 && p.Total == 0:
		return say(Refused, "The row does not say how many classes the pass has, and its product is new")
	case p.Left < 0:
		p.Left = max(0, p.Total-p.Used)
	case p.Left > p.Total:
		p.Total = min(p.Left+p.Used, product.MaxCredits)
	}
	p.Total = max(p.Total, 1)
	p.Used = p.Total - p.Left
	return Note{}
}

func passOf(p clientlist.Pass, customerID uuid.UUID, of *product.Product, rules clientlist.Rules) *pass.Pass {
	made := &pass.Pass{
		ID: postgres.NewID(), CustomerID: &customerID, ProductID: of.ID, Status: pass.Active, ExpiresOn: p.ExpiresOn,
		CreditsTotal: p.Total, CreditsUsed: p.Used, CreditsLeft: p.Left, CreatedAt: pastMoment(p.BoughtOn, rules),
	}
	if p.Revoked {
		made.Status, made.CreditsLeft = pass.Revoked, 0
	} else if !made.ValidOn(rules.Today()) {
		made.Status, made.CreditsLeft = pass.Expired, 0
	}
	return made
}

// pastMoment returns the start of a day that is over, and otherwise the present.
func pastMoment(day date.Date, rules clientlist.Rules) time.Time {
	if day == "" || day >= rules.Today() {
		return rules.Now
	}
	return day.Start(rules.Zone)
}

func cardOf(c clientlist.Card, buyerID uuid.UUID, rules clientlist.Rules) *giftcard.Card {
	made := &giftcard.Card{
		ID: postgres.NewID(), CustomerID: postgres.NullID(buyerID), Status: giftcard.Active, ExpiresOn: c.ExpiresOn,
		Amount: c.Amount, Balance: c.Balance, CreatedAt: pastMoment(c.IssuedOn, rules),
	}
	if c.Revoked {
		made.Status, made.Balance = giftcard.Revoked, 0
	} else if !made.ValidOn(rules.Today()) {
		made.Status, made.Balance = giftcard.Expired, 0
	}
	return made
}

// dueOf returns the first day that a row says has not been paid for, if it says.
func dueOf(m *clientlist.Membership) date.Date {
	if m.NextPayment != "" || m.PaidUntil == "" {
		return m.NextPayment
	}
	return m.PaidUntil.AddDays(1)
}

// completeMembership fills in what a row leaves to its plan, which is nil if Kith lacks it. It returns a warning or a
// refusal if there is reason for one.
func completeMembership(m *clientlist.Membership, plan *product.Product, today date.Date) (remark Note) {
	if plan != nil {
		m.Interval = cmp.Or(m.Interval, plan.Interval)
		if !m.Priced {
			m.Price, m.Priced = plan.Price, true
		}
	}
	if !m.Priced && m.Collection != membership.Free {
		return say(Refused, "The row has no price, and its plan is new")
	}
	due := dueOf(m)
	if m.Interval == (product.Interval{}) {
		m.Interval, _ = clientlist.ParseInterval(m.Plan)
		if m.Interval.IntervalUnit != product.Year || m.Interval.IntervalCount > 1 {
			m.Interval = monthly // "12 months" in a name is more often the term than the interval
		}
		if due > today.AddMonths(3) {
			m.Interval = yearly
		}
		if !m.Ends {
			remark = say(Created, "The row does not say how often it is billed. It was taken as once a %s.",
				m.Interval.IntervalUnit)
		}
	}
	if m.StartsOn == "" {
		m.StartsOn = min(today, m.Interval.After(due, -1))
	}
	if m.Ends && m.Counted && m.PaymentsLeft == 0 && m.EndsOn != "" {
		m.PaidUntil, m.NextPayment = m.EndsOn, ""
	}
	lastDay := m.EndsOn
	if lastDay == "" && due != "" && m.PaymentsLeft == 0 {
		lastDay = due.AddDays(-1)
	}
	m.Ended = m.Ended || m.Ends && lastDay != "" && lastDay < today
	paused := slices.ContainsFunc(m.Pauses, func(p membership.Pause) bool { return p.ResumesOn > today })
	if due = dueOf(m); due != "" && due < today && !m.Ended && !paused {
		remark = say(Created,
			"Its payment was due on %s. Kith takes that as paid, and bills from the next due day.", due)
	}
	return remark
}

// membershipOf returns the membership of a row that is complete.
func membershipOf(it *item, c *catalogue, rules clientlist.Rules) *membership.Membership {
	terms, today := &it.Holding.Membership, rules.Today()
	plan := c.product(product.Membership, terms.Plan)
	if plan == nil {
		return nil
	}
	m := membership.New(it.CustomerID, plan, terms.StartsOn)
	m.Interval, m.Collection = terms.Interval, cmp.Or(terms.Collection, membership.Automatic)
	if terms.Price != plan.Price || terms.Interval != plan.Interval {
		m.SetPrice(plan, &terms.Price)
	}
	m.SetPayer(postgres.NullID(it.OtherID))
	m.CreatedAt = pastMoment(terms.StartsOn, rules)
	opening := membership.Opening{
		StartsOn: terms.StartsOn, RenewsOn: dueOf(terms), AfterPauses: terms.NextPayment != "", Pauses: terms.Pauses,
	}
	if terms.Ended {
		return endedMembership(m, terms, rules)
	}
	if terms.Ends && !terms.Counted {
		opening.EndsOn = terms.EndsOn
	}
	m.Open(opening, today)
	switch {
	case !terms.Ends || opening.EndsOn != "":
	case terms.Counted:
		m.LimitRenewals(terms.PaymentsLeft)
	default:
		m.LimitRenewals(0)
	}
	if next := c.product(product.Membership, terms.NextPlan); next != nil && m.AutoRenew {
		m.NextProductID = &next.ID
		if terms.NextPrice != next.Price {
			m.NextPrice = &terms.NextPrice
		}
	}
	return m
}

// endedMembership makes a membership a piece of history.
func endedMembership(
	m *membership.Membership, terms *clientlist.Membership, rules clientlist.Rules,
) *membership.Membership {
	last := min(cmp.Or(terms.EndsOn, terms.PaidUntil, rules.Today()), rules.Today())
	m.Reanchor(cmp.Or(dueOf(terms), last.AddDays(1)))
	m.Status, m.EndReason, m.EndedAt = membership.Cancelled, membership.RanOut, new(pastMoment(last, rules))
	m.AutoRenew, m.PayerID = false, nil
	return m
}

func (w *writer) bookingOf(it *item, covers map[uuid.UUID]importedRow) *booking.Booking {
	v := &it.Holding.Visit
	b := &booking.Booking{
		ID: postgres.NewID(), CustomerID: &it.CustomerID, StartsAt: v.StartsAt, Status: v.Status, Notes: v.Notes,
		ServiceID: w.catalogue.id(catalog.Services, v.Service), OutletID: w.catalogue.id(catalog.Outlets, v.Outlet),
		StaffID: w.catalogue.id(catalog.Staff, v.Instructor),
	}
	if !v.EndsAt.IsZero() {
		b.EndsAt = &v.EndsAt
	}
	if v.Status == booking.Booked {
		b.PassID = postgres.NullID(covers[ownSource(w.tx, clientlist.Passes, v.Pass)].RowID)
		b.MembershipID = postgres.NullID(covers[ownSource(w.tx, clientlist.Memberships, v.Membership)].RowID)
	}
	return b
}

func noteOf(it *item) *note.Note {
	given := it.Holding.Note
	n := &note.Note{
		ID: postgres.NewID(), CustomerID: it.CustomerID, Body: given.Body, Pinned: given.Pinned,
		Visibility: note.StaffOnly, CreatedAt: given.WrittenAt,
	}
	if given.ForInstructors {
		n.Visibility = note.InstructorVisible
	}
	return n
}
