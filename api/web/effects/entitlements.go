package effects

import (
	"cmp"
	"errors"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/pass"
)

// maxBookings is how many bookings are named. An outcome has to fit into a cookie.
const maxBookings = 6

func (w *writer) memberships() error {
	c := w.c
	for _, row := range audit.RowsIn[membership.Membership](w.writes) {
		m, plan := row.After, w.products[row.After.ProductID]
		switch {
		case m.Status == membership.Cancelled:
			w.add(c.T("Ends at once"), plan)
			continue
		case row.Before == nil, row.Before.Status == membership.Cancelled:
			w.add(c.T("Membership"), plan, c.Money(m.Price), c.Every(m.Interval))
		case row.Before.ProductID != m.ProductID:
			w.add(c.T("Plan"), w.products[row.Before.ProductID]+" → "+plan)
		case row.Before.Price != m.Price:
			w.add(c.T("Price"), c.Money(row.Before.Price)+" → "+c.Money(m.Price))
		}
		if row.Before != nil && row.Before.Payer() != m.Payer() {
			payer, err := w.nameOf(new(m.Payer()))
			if err != nil {
				return err
			}
			w.add(c.T("Payer"), payer)
		}
		for _, pause := range m.ComingPauses(c.Today()) {
			w.add(c.T("Pause"), c.Day(pause.StartsOn)+" – "+c.Day(pause.ResumesOn.AddDays(-1)))
		}
		outlook, err := Outlook(c, w.tx, m)
		if err != nil {
			return err
		}
		w.lines = append(w.lines, outlook)
		if row.Before == nil || row.Before.Terms != m.Terms || row.Before.NextProductID != m.NextProductID {
			terms, err := Terms(c, w.tx, m)
			if err != nil {
				return err
			}
			w.lines = append(w.lines, terms...)
		}
	}
	return nil
}

// PaidBy names a membership's payer, if that is not the member and the reader may see them.
func PaidBy(c *ui.Context, tx *postgres.Tx, m *membership.Membership) (string, error) {
	if m.PayerID == nil {
		return "", nil
	}
	payer, err := customer.Get(tx, *m.PayerID)
	if errors.Is(err, customer.ErrNotFound) {
		return c.T("Paid by someone else"), nil
	}
	if err != nil {
		return "", err
	}
	return Line(c.T("Payer"), payer.DisplayName()), nil
}

func (w *writer) passes() error {
	c := w.c
	for _, row := range audit.RowsIn[pass.Pass](w.writes) {
		p, name := row.After, w.products[row.After.ProductID]
		until := ui.When(p.ExpiresOn != "", c.T("Valid until %s", c.Day(p.ExpiresOn)))
		switch {
		case row.Before == nil:
			holder, err := w.nameOf(p.CustomerID)
			if err != nil {
				return err
			}
			w.add(c.T("Pass"), name, holder, c.T("%d credits", p.CreditsLeft), until)
		case p.Status == pass.Revoked:
			w.add(c.T("Revoked"), name, c.T("%d credits", p.CreditsTotal-p.CreditsUsed))
		default:
			credits := c.Number(row.Before.CreditsLeft) + " → " + c.Number(p.CreditsLeft)
			w.add(c.T("Credits"), name, credits, ui.When(p.ExpiresOn != row.Before.ExpiresOn, until))
		}
	}
	return nil
}

func (w *writer) bookings() error {
	rows := audit.RowsIn[booking.Booking](w.writes)
	for _, row := range rows[:min(len(rows), maxBookings)] {
		if err := w.booking(row.Before, row.After); err != nil {
			return err
		}
	}
	if len(rows) > maxBookings {
		w.add(w.c.T("Further bookings cancelled"), w.c.Number(len(rows)-maxBookings))
	}
	return nil
}

func (w *writer) booking(before, b *booking.Booking) error {
	c := w.c
	attendee, err := w.nameOf(b.CustomerID)
	if err != nil {
		return err
	}
	place := ui.Join(cmp.Or(w.services.Of(b.ServiceID), c.T("Appointment")), c.When(b.StartsAt), attendee)
	switch {
	case b.Status == booking.Cancelled && before != nil && before.Status != b.Status:
		w.add(c.T("Booking cancelled"), place)
		if b.CancelledLate {
			return w.lateCancellation(b)
		}
	case b.Status == booking.Cancelled && before != nil && before.CancelledLate && b.MembershipID != nil:
		w.add(c.T("No longer counts as cancelled late"), place)
	case b.Status == booking.NoShow && before != nil && before.Status != b.Status:
		w.add(c.Word(b.Status), place)
		if b.FeeOrderID != nil {
			w.lines = append(w.lines, c.T("A fee is charged."))
		}
	case before != nil && before.FeeOrderID != nil && b.FeeOrderID == nil:
		w.add(c.T("Fee waived"), place)
	case b.WalkIn && before == nil:
		w.add(c.T("Walk-in"), place, ui.When(b.MembershipID != nil, c.T("Included in the membership.")))
	case before == nil, b.MovedFrom(before):
		w.add(c.T("Booking"), place)
		if b.MembershipID != nil {
			w.lines = append(w.lines, c.T("Included in the membership."))
		}
		terms, err := CancellationTerms(c, w.tx, b)
		if err != nil {
			return err
		}
		if terms != "" {
			w.lines = append(w.lines, terms)
		}
	}
	return nil
}

func (w *writer) lateCancellation(b *booking.Booking) error {
	c := w.c
	if b.PassID != nil || b.OrderID != nil {
		w.lines = append(w.lines, c.T("Too late to cancel for free: the credit or the price is kept."))
	}
	limited, err := checkout.UsesUpClass(w.tx, b)
	if limited {
		w.lines = append(w.lines, c.T("Too late to cancel for free: it counts as one of the membership's classes."))
	}
	if b.FeeOrderID != nil {
		w.lines = append(w.lines, c.T("A fee is charged."))
	}
	return err
}

// CancellationTerms says until when a booking can be cancelled for free, if cancelling it can cost anything, and what
// fees a member may have to pay.
func CancellationTerms(c *ui.Context, tx *postgres.Tx, b *booking.Booking) (string, error) {
	atStake, err := checkout.AtStake(tx, b)
	if err != nil {
		return "", err
	}
	deadline, err := checkout.FreeUntil(tx, b)
	if err != nil {
		return "", err
	}
	terms := Line(c.T("Free to cancel until"), c.When(deadline))
	if !tx.Now.Before(deadline) {
		terms = c.T("It can no longer be cancelled for free.")
	}
	if b.MembershipID == nil {
		return ui.When(atStake, terms), nil
	}
	settings, err := booking.CurrentSettings(tx)
	if err != nil {
		return "", err
	}
	fee := func(label string, amount int64) string { return ui.When(amount > 0, Line(label, c.Money(amount))) }
	return ui.Join(ui.When(atStake, terms), fee(c.T("Fee for a late cancellation"), settings.LateCancellationFee),
		fee(c.T("Fee for a no-show"), settings.NoShowFee)), nil
}
