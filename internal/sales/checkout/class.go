package checkout

import (
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

// LockAttendees takes the locks that changing all of a class's bookings needs. Bookings lock their attendee before
// their class, so this comes before the lock of the class too.
func LockAttendees(tx *postgres.Tx, classID uuid.UUID) error {
	return tx.AsSystem(func() error {
		return tx.Exec(`
			SELECT FROM customers WHERE id IN (SELECT customer_id FROM bookings WHERE class_id = ?)
			ORDER BY id FOR NO KEY UPDATE`, classID).Error
	})
}

// ReleaseClass settles a locked class that has been called off. Everyone gets back what it has cost them, also those
// who had cancelled too late, and its waiting list closes. It runs as the system.
func (s *Service) ReleaseClass(tx *postgres.Tx, class *catalog.Class) error {
	// The list goes first, so that it is not offered the places.
	line, err := booking.CloseList(tx, class.ID)
	if err != nil {
		return err
	}
	if len(line) > 0 {
		if err := booking.WaitingWorkflow.SignalThat(tx, class.ID, "class_cancelled"); err != nil {
			return err
		}
	}
	if err := tellWaiting(tx, class, line); err != nil {
		return err
	}
	bookings, err := booking.InClass(tx, class.ID)
	if err != nil {
		return fmt.Errorf("list the bookings: %w", err)
	}
	for i := range bookings {
		b := &bookings[i]
		if b.Status == booking.Cancelled && !Refundable(b) {
			continue
		}
		err := s.cancelForFree(tx, b, RefundRequest{Reason: "class called off", unattended: true}, classCalledOff)
		if err != nil {
			return fmt.Errorf("release a booking: %w", err)
		}
	}
	return nil
}

// FollowClass lets the open bookings and the waiting list of a locked class follow its change. It runs as the system.
func (s *Service) FollowClass(tx *postgres.Tx, class *catalog.Class) error {
	if err := booking.MoveCutoff(tx, class); err != nil {
		return fmt.Errorf("move the cut-off: %w", err)
	}
	bookings, err := booking.InClass(tx, class.ID)
	if err != nil {
		return fmt.Errorf("list the bookings: %w", err)
	}
	for i := range bookings {
		if before := &bookings[i]; before.Status == booking.Booked || before.Status == booking.CheckedIn {
			if err := s.follow(tx, before, class); err != nil {
				return fmt.Errorf("move a booking: %w", err)
			}
		}
	}
	return nil
}

func (s *Service) follow(tx *postgres.Tx, before *booking.Booking, class *catalog.Class) error {
	b, err := booking.Follow(tx, before.ID, class)
	if err != nil || b.Status != booking.Booked || !b.DiffersFrom(before) {
		return err
	}
	if !b.MovedFrom(before) || !b.StartsAt.After(tx.Now) {
		return s.tellOfChange(tx, b, before)
	}
	err = checkStillAdmitted(tx, b)
	if isRefusal(err) {
		return s.cancelForFree(tx, b, RefundRequest{Reason: "class changed", unattended: true}, bookingReleased)
	}
	if err != nil {
		return err
	}
	return s.tellOfChange(tx, b, before)
}

// checkStillAdmitted refuses a booking whose class has become one that the attendee's age or membership does not allow.
// A credit or a price that was paid keeps the place whatever the studio changes.
func checkStillAdmitted(tx *postgres.Tx, b *booking.Booking) error {
	if err := b.CheckAge(tx); err != nil || b.MembershipID == nil {
		return err
	}
	m, err := membership.Get(tx, *b.MembershipID)
	if err != nil {
		return fmt.Errorf("read the membership: %w", err)
	}
	if m.Status == membership.Suspended {
		return nil // a payment lifts that
	}
	if err := checkMembershipCovers(tx, m, b); err != nil {
		return err
	}
	return checkClassLeft(tx, b)
}
