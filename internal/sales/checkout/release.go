package checkout

import (
	"errors"
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/pass"
)

// releaseUncovered cancels the bookings ahead that a membership has stopped covering: those in a pause, after its end,
// outside its new plan, or beyond the classes of their period. A suspension cancels nothing, since a payment lifts it.
func releaseUncovered(tx *postgres.Tx, m *membership.Membership) error {
	if m.Status == membership.Suspended {
		return nil
	}
	coming, err := booking.ComingOnMembership(tx, m.ID)
	if err != nil {
		return fmt.Errorf("list the membership's bookings: %w", err)
	}
	for i := range coming {
		b := &coming[i]
		err := checkMembershipCovers(tx, m, b)
		if err == nil {
			err = checkClassKept(tx, m, b)
		}
		if errors.Is(err, errNotCovered) {
			err = release(tx, b.ID)
		}
		if err != nil {
			return fmt.Errorf("settle a booking: %w", err)
		}
	}
	return nil
}

// release cancels a booking that has lost what covered it, and tells its attendee.
func release(tx *postgres.Tx, id uuid.UUID) error {
	b, err := booking.Release(tx, id)
	if err != nil {
		return err
	}
	return tellOfLoss(tx, b, bookingReleased)
}

// RevokePass takes a pass's remaining credits away, and cancels the bookings ahead that were made on it.
func (s *Service) RevokePass(tx *postgres.Tx, id uuid.UUID) error {
	if _, err := pass.Get(tx, id); err != nil {
		return err
	}
	return tx.AsSystem(func() error { return revokePass(tx, id) })
}

func revokePass(tx *postgres.Tx, id uuid.UUID) error {
	coming, err := booking.ComingOnPass(tx, id)
	if err != nil {
		return fmt.Errorf("list the pass's bookings: %w", err)
	}
	for _, b := range coming {
		if err := pass.Return(tx, id, b.ID); err != nil {
			return fmt.Errorf("return a credit: %w", err)
		}
		if err := release(tx, b.ID); err != nil {
			return fmt.Errorf("release a booking: %w", err)
		}
	}
	return pass.Revoke(tx, id)
}

// releaseBought takes back the place or the pass of an order that was cancelled or refunded in full.
func releaseBought(tx *postgres.Tx, o *order.Order) error {
	if o.ServiceID == nil {
		p, err := pass.OfOrder(tx, o.ID)
		if errors.Is(err, pass.ErrNotFound) || err == nil && p.CustomerID == nil {
			return nil
		}
		if err != nil {
			return fmt.Errorf("read the pass: %w", err)
		}
		return revokePass(tx, p.ID)
	}
	b, err := booking.OfOrder(tx, o.ID)
	switch {
	case errors.Is(err, customer.ErrErased), errors.Is(err, booking.ErrNotFound):
		return nil
	case err != nil:
		return fmt.Errorf("lock the booking: %w", err)
	case b.ReturnedAt != nil:
		return nil
	case b.Status == booking.Booked && b.StartsAt.After(tx.Now):
		return release(tx, b.ID)
	}
	b.ReturnedAt = &tx.Now
	return booking.Save(tx, b, "refunded")
}
