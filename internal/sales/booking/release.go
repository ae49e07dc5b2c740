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

// OnMembership returns the IDs of a membership's bookings between two moments that are not cancelled: those that have
// taken place, then the others, soonest first.
func OnMembership(tx *postgres.Tx, membershipID uuid.UUID, from, until time.Time) ([]uuid.UUID, error) {
	return postgres.Values[uuid.UUID](tx.Raw(`
		SELECT id FROM bookings WHERE membership_id = ? AND status <> 'cancelled' AND starts_at >= ? AND starts_at < ?
		ORDER BY status = 'booked', starts_at, id`, membershipID, from, until))
}

// ComingOnPass returns the bookings ahead that have taken a credit of a pass.
func ComingOnPass(tx *postgres.Tx, passID uuid.UUID) ([]Booking, error) {
	return comingWhere(tx, "pass_id = ? AND returned_at IS NULL", passID)
}

// Release cancels a booking that has lost what covered it, and frees its place. It runs as the system.
func Release(tx *postgres.Tx, id uuid.UUID) error {
	_, err := rows.Modify(tx, id, string(Cancelled), func(b *Booking) error {
		b.Status = Cancelled
		if b.MembershipID == nil {
			b.ReturnedAt = &tx.Now
		}
		return nil
	})
	return err
}

// releaseOthers cancels what family and guests have booked on the memberships of someone who is erased.
func releaseOthers(tx *postgres.Tx, customerID uuid.UUID) error {
	coming, err := comingWhere(tx, "membership_id IN (SELECT id FROM memberships WHERE customer_id = ?)", customerID)
	if err != nil {
		return fmt.Errorf("list the bookings: %w", err)
	}
	for _, b := range coming {
		if err := Release(tx, b.ID); err != nil {
			return fmt.Errorf("release a booking: %w", err)
		}
	}
	return nil
}
