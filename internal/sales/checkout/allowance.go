package checkout

import (
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/tenant/org"
)

var errClassesUsed = fault.New(fault.Conflict, "The membership has no class left in that period")

// An Allowance is how many classes a membership includes in one period, and the bookings that have taken some.
type Allowance struct {
	Classes int // 0 for no limit
	Period  date.Span
	taken   []uuid.UUID // soonest first
}

// Left returns how many classes can still be booked in the period.
func (a Allowance) Left() int { return max(0, a.Classes-len(a.taken)) }

// hasRoomFor reports whether a booking fits beside all the others.
func (a Allowance) hasRoomFor(bookingID uuid.UUID) bool {
	return a.Classes == 0 || a.Left() > 0 || len(a.taken) == a.Classes && slices.Contains(a.taken, bookingID)
}

// keeps reports whether a booking is among the earliest, which stay if the period has come to hold too many.
func (a Allowance) keeps(bookingID uuid.UUID) bool {
	return a.Classes == 0 || slices.Index(a.taken, bookingID) < a.Classes
}

// AllowanceOn returns a membership's allowance in the period of a day.
func AllowanceOn(tx *postgres.Tx, m *membership.Membership, day date.Date) (a Allowance, err error) {
	a.Classes = m.Credits
	if planID := m.PlanOn(day); planID != m.ProductID {
		next, err := product.Get(tx, planID)
		if err != nil {
			return Allowance{}, fmt.Errorf("read the next plan: %w", err)
		}
		ahead := *m
		ahead.Adopt(next, nil)
		m, a.Classes = &ahead, next.Credits
	}
	if a.Classes == 0 {
		return a, nil
	}
	o, err := org.Current(tx)
	if err != nil {
		return Allowance{}, fmt.Errorf("read the organisation: %w", err)
	}
	a.Period = m.PeriodOf(day)
	// The member does not see the bookings of their guests, nor staff those of other outlets.
	err = tx.AsSystem(func() (err error) {
		a.taken, err = booking.OnMembership(tx, m.ID, a.Period.From.Start(o.Zone()), a.Period.Until.Start(o.Zone()))
		return err
	})
	if err != nil {
		return Allowance{}, fmt.Errorf("list the period's bookings: %w", err)
	}
	return a, nil
}

// hasClassFor reports whether a membership has a class left on a day, for a booking that may be stored already.
func hasClassFor(tx *postgres.Tx, m *membership.Membership, day date.Date, bookingID uuid.UUID) (bool, error) {
	if m.Credits == 0 && m.NextProductID == nil {
		return true, nil
	}
	// Whoever moves a booking holds only the attendee's lock, and a family can share the membership.
	if err := tx.Serialise("classes of " + m.ID.String()); err != nil {
		return false, fmt.Errorf("lock the membership's classes: %w", err)
	}
	a, err := AllowanceOn(tx, m, day)
	return a.hasRoomFor(bookingID), err
}

// checkClassLeft refuses a booking that has come into a period whose classes are all taken.
func checkClassLeft(tx *postgres.Tx, b *booking.Booking) error {
	if b.MembershipID == nil || b.Status == booking.Cancelled {
		return nil
	}
	m, err := membership.Get(tx, *b.MembershipID)
	if err != nil {
		return fmt.Errorf("read the membership: %w", err)
	}
	o, err := org.Current(tx)
	if err != nil {
		return fmt.Errorf("read the organisation: %w", err)
	}
	room, err := hasClassFor(tx, m, o.Day(b.StartsAt), b.ID)
	if err != nil || room {
		return err
	}
	return errClassesUsed
}

// checkClassKept returns errNotCovered for a booking that comes after all the classes of its period.
func checkClassKept(tx *postgres.Tx, m *membership.Membership, b *booking.Booking) error {
	o, err := org.Current(tx)
	if err != nil {
		return fmt.Errorf("read the organisation: %w", err)
	}
	a, err := AllowanceOn(tx, m, o.Day(b.StartsAt))
	if err != nil || a.keeps(b.ID) {
		return err
	}
	return errNotCovered
}
