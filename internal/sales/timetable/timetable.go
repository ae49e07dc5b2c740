// Package timetable plans classes: weekly series, holidays, and what a change to a class means for those who have
// booked it.
package timetable

import (
	"cmp"
	"fmt"
	"math"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/tenant/catalog"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{
	datamap.Impersonal("class_series", "the business's timetable"),
	datamap.Impersonal("holidays", "the days on which the business has no classes"),
}}

// Service holds the operations that reach bookings.
type Service struct{ Checkout *checkout.Service }

// onClass runs work on a locked class that the actor may change, and sends its messages as one batch.
func onClass(tx *postgres.Tx, id uuid.UUID, work func(*catalog.Class) error) error {
	if err := checkout.LockAttendees(tx, id); err != nil {
		return fmt.Errorf("lock the attendees: %w", err)
	}
	class, err := catalog.LockOwnClass(tx, id)
	if err != nil {
		return err
	}
	return message.Together(tx, func() error { return work(class) })
}

// ChangeClass changes a class, and perhaps those after it. Bookings follow their class, and their attendees are told.
func (s Service) ChangeClass(tx *postgres.Tx, id uuid.UUID, changes catalog.ClassChanges) error {
	if changes.Following {
		return s.changeFollowing(tx, id, changes)
	}
	return onClass(tx, id, func(before *catalog.Class) error {
		class, err := catalog.UpdateClass(tx, id, changes)
		if err != nil {
			return err
		}
		return tx.AsSystem(func() error {
			if movesBookings(before, class) {
				if err := s.Checkout.FollowClass(tx, class); err != nil {
					return err
				}
			}
			return followCapacity(tx, before, class)
		})
	})
}

func movesBookings(a, b *catalog.Class) bool {
	return !a.StartsAt.Equal(b.StartsAt) || !a.EndsAt.Equal(b.EndsAt) || a.ServiceID != b.ServiceID ||
		postgres.IDOf(a.OutletID) != postgres.IDOf(b.OutletID) ||
		postgres.IDOf(a.InstructorID) != postgres.IDOf(b.InstructorID)
}

func places(class *catalog.Class) int { return *cmp.Or(class.Capacity, new(math.MaxInt)) }

// followCapacity offers new places to those who wait, and refuses to take away any that are booked.
func followCapacity(tx *postgres.Tx, before, class *catalog.Class) error {
	if places(class) == places(before) {
		return nil
	}
	if places(class) > places(before) {
		return booking.OfferPlaces(tx, class.ID)
	}
	taken, err := booking.PlacesTaken(tx, class.ID)
	if err != nil {
		return fmt.Errorf("count the places: %w", err)
	}
	if taken <= places(class) {
		return nil
	}
	o, err := org.Current(tx)
	if err != nil {
		return fmt.Errorf("read the organisation: %w", err)
	}
	return fault.Field("capacity", "capacity cannot fall below the %d bookings of the class on %s",
		taken, o.Day(class.StartsAt))
}

// CallOff cancels a class. Everyone gets back what it has cost them, and is told. Doing it again changes nothing.
func (s Service) CallOff(tx *postgres.Tx, id uuid.UUID) error {
	return onClass(tx, id, func(class *catalog.Class) error { return s.callOff(tx, class) })
}

func (s Service) callOff(tx *postgres.Tx, class *catalog.Class) error {
	if class.CancelledAt != nil {
		return nil
	}
	class.CancelledAt = &tx.Now
	if err := catalog.SaveClass(tx, class, "cancelled"); err != nil {
		return fmt.Errorf("save the class: %w", err)
	}
	return tx.AsSystem(func() error { return s.Checkout.ReleaseClass(tx, class) })
}

// RemoveClass takes a class off the timetable, unless it has bookings that are not cancelled. The others stay.
func (s Service) RemoveClass(tx *postgres.Tx, id uuid.UUID) error {
	return onClass(tx, id, func(class *catalog.Class) error {
		booked, err := isBooked(tx, id)
		if err != nil {
			return err
		}
		if booked {
			return catalog.ErrClassBooked
		}
		return s.remove(tx, class)
	})
}

func isBooked(tx *postgres.Tx, classID uuid.UUID) (booked bool, err error) {
	err = tx.AsSystem(func() (err error) {
		booked, err = postgres.Value[bool](tx.Raw(
			"SELECT EXISTS (SELECT FROM bookings WHERE class_id = ? AND status <> 'cancelled')", classID))
		return err
	})
	if err != nil {
		return false, fmt.Errorf("look for bookings: %w", err)
	}
	return booked, nil
}

func (s Service) remove(tx *postgres.Tx, class *catalog.Class) error {
	err := tx.AsSystem(func() error {
		if class.StartsAt.After(tx.Now) { // nobody pays for cancelling late what then does not take place
			if err := s.Checkout.ReleaseClass(tx, class); err != nil {
				return err
			}
		}
		return booking.Detach(tx, class.ID)
	})
	if err != nil {
		return err
	}
	return catalog.DeleteClass(tx, class.ID)
}

// drop takes a class out of its series's plan. One that is booked is called off, and gives up its week, so that the
// week gets a new class if the plan changes back.
func (s Service) drop(tx *postgres.Tx, id uuid.UUID) error {
	return onClass(tx, id, func(class *catalog.Class) error {
		booked, err := isBooked(tx, id)
		if err != nil {
			return err
		}
		if !booked {
			return s.remove(tx, class)
		}
		class.SeriesWeek = ""
		return s.callOff(tx, class)
	})
}

// replan runs work that changes series or holidays. Each depends on the other, so one such change happens at a time.
func replan(tx *postgres.Tx, work func(calendar) error) error {
	if err := tx.Serialise("timetable"); err != nil {
		return fmt.Errorf("lock the timetable: %w", err)
	}
	o, err := org.Current(tx)
	if err != nil {
		return fmt.Errorf("read the organisation: %w", err)
	}
	c := calendar{zone: o.Zone(), now: tx.Now}
	if c.holidays, err = HolidaysFrom(c.today()).All(tx); err != nil {
		return fmt.Errorf("read the holidays: %w", err)
	}
	return message.Together(tx, func() error { return work(c) })
}
