package checkout

import (
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// OnRoster lets an operation on a booking run for one on the actor's roster, which is all that an instructor sees.
func OnRoster(operation func(*postgres.Tx, uuid.UUID) error) func(*postgres.Tx, uuid.UUID) error {
	return func(tx *postgres.Tx, id uuid.UUID) error {
		if _, err := postgres.One[booking.RosterEntry](tx.Where("id = ?", id), booking.ErrNotFound); err != nil {
			return err
		}
		return tx.AsSystem(func() error { return operation(tx, id) })
	}
}

// CheckInToday is CheckIn for the roster, on which it is easy to be on the wrong day.
func (s *Service) CheckInToday(tx *postgres.Tx, id uuid.UUID) error {
	b, err := booking.Get(tx, id)
	if err != nil {
		return err
	}
	return s.checkInToday(tx, b)
}

func (s *Service) checkInToday(tx *postgres.Tx, b *booking.Booking) error {
	o, err := org.Current(tx)
	if err != nil {
		return fmt.Errorf("read the organisation: %w", err)
	}
	if today := o.Day(tx.Now); today < o.Day(b.StartsAt) || today > o.Day(b.End()) {
		return fault.New(fault.Conflict, "Check-in is possible only on the day of the class")
	}
	return s.CheckIn(tx, b.ID)
}

// MarkNoShow records that the attendee has not come. That frees their place, and may cost a member a fee.
func (s *Service) MarkNoShow(tx *postgres.Tx, id uuid.UUID) error {
	return onBooking(tx, id, func(b *booking.Booking) error {
		switch {
		case b.Status == booking.NoShow:
			return nil
		case b.Status != booking.Booked:
			return fault.New(fault.Conflict, "A booking that is %s cannot be marked as a no-show", b.Status)
		case b.StartsAt.After(tx.Now):
			return fault.New(fault.Conflict, "A no-show can be marked only once the class has begun")
		}
		return s.UpdateBooking(tx, id, booking.Changes{Status: patch.To(booking.NoShow)})
	})
}

// UndoAttendance takes back a check-in, a no-show with its fee, or a walk-in with what was paid for it.
func (s *Service) UndoAttendance(tx *postgres.Tx, id uuid.UUID) error {
	return onBooking(tx, id, func(b *booking.Booking) error {
		switch {
		case b.Status == booking.Booked, b.Status == booking.Cancelled && b.WalkIn:
			return nil
		case b.Status != booking.CheckedIn && b.Status != booking.NoShow:
			return fault.New(fault.Conflict, "A booking that is %s has nothing to undo", b.Status)
		case !b.WalkIn:
			return s.UpdateBooking(tx, id, booking.Changes{Status: patch.To(booking.Booked)})
		case tx.Actor.Role == actor.Instructor:
			return fault.New(fault.Forbidden, "Only the front desk can undo a walk-in")
		}
		return s.cancelForFree(tx, b, RefundRequest{Reason: "walk-in undone"}, bookingCancelled)
	})
}
