package booking

import (
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// comingWhere returns, soonest first, the bookings that lie ahead and match a condition.
func comingWhere(tx *postgres.Tx, condition string, args ...any) ([]Booking, error) {
	coming := tx.Where("status = 'booked' AND starts_at > ? AND customer_id IS NOT NULL", tx.Now)
	return postgres.All[Booking](coming.Where(condition, args...).Order("starts_at, id"))
}

// ComingOnMembership returns the bookings ahead that a membership covers.
func ComingOnMembership(tx *postgres.Tx, membershipID uuid.UUID) ([]Booking, error) {
	return comingWhere(tx, "membership_id = ?", membershipID)
}

// OnMembership returns the IDs of a membership's bookings between two moments that use up one of its classes: those
// that have taken place or were cancelled late, then the others, soonest first.
func OnMembership(tx *postgres.Tx, membershipID uuid.UUID, from, until time.Time) ([]uuid.UUID, error) {
	return postgres.Values[uuid.UUID](tx.Raw(`
		SELECT id FROM bookings WHERE membership_id = ? AND (status <> 'cancelled' OR cancelled_late)
			AND starts_at >= ? AND starts_at < ?
		ORDER BY status = 'booked', starts_at, id`, membershipID, from, until))
}

// ComingOnPass returns the bookings ahead that have taken a credit of a pass.
func ComingOnPass(tx *postgres.Tx, passID uuid.UUID) ([]Booking, error) {
	return comingWhere(tx, "pass_id = ? AND returned_at IS NULL", passID)
}

// Release cancels a booking that has lost what covered it, and frees its place. It runs as the system.
func Release(tx *postgres.Tx, id uuid.UUID) (*Booking, error) {
	b, err := rows.Lock(tx, id)
	if err != nil {
		return nil, err
	}
	before := *b
	b.Status = Cancelled
	if b.MembershipID == nil {
		b.ReturnedAt = &tx.Now
	}
	return b, b.store(tx, &before)
}

// InClass returns a class's bookings, cancelled ones too, without those of people who are erased or being erased. It
// runs as the system.
func InClass(tx *postgres.Tx, classID uuid.UUID) ([]Booking, error) {
	return postgres.All[Booking](tx.Where("class_id = ? AND customer_id IS NOT NULL", classID).
		Where("customer_id NOT IN (SELECT hidden_customers())").Order("id"))
}

// Detach lets the cancelled bookings of a class outlive it. It runs as the system.
func Detach(tx *postgres.Tx, classID uuid.UUID) error {
	return tx.Exec("UPDATE bookings SET class_id = NULL WHERE class_id = ? AND status = 'cancelled'", classID).Error
}

// releaseOthers cancels what family and guests have booked on the memberships of someone who is erased.
func releaseOthers(tx *postgres.Tx, customerID uuid.UUID) error {
	coming, err := comingWhere(tx, "membership_id IN (SELECT id FROM memberships WHERE customer_id = ?)", customerID)
	if err != nil {
		return fmt.Errorf("list the bookings: %w", err)
	}
	for _, b := range coming {
		if _, err := Release(tx, b.ID); err != nil {
			return fmt.Errorf("release a booking: %w", err)
		}
	}
	return nil
}
