package checkout

import (
	"errors"
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/tenant/catalog"
	"github.com/kith-crm/kith/internal/tenant/org"
)

var errNotCovered = fault.New(fault.Conflict,
	"What this booking was made on does not cover it on that day or for that service: cancel it and book again")

// giveBack returns all that a booking has cost, if it has cost anything.
func (s *Service) giveBack(tx *postgres.Tx, b *booking.Booking, back RefundRequest) error {
	if err := s.waiveFee(tx, b, back); err != nil {
		return err
	}
	if returnable(b) {
		return s.returnCover(tx, b, back)
	}
	if !b.CancelledLate {
		return nil
	}
	b.CancelledLate = false
	return booking.Save(tx, b, "refunded")
}

func (s *Service) returnCover(tx *postgres.Tx, b *booking.Booking, back RefundRequest) error {
	b.ReturnedAt, b.CancelledLate = &tx.Now, false
	if err := booking.Save(tx, b, "refunded"); err != nil {
		return fmt.Errorf("save the booking: %w", err)
	}
	if b.PassID != nil {
		return pass.Return(tx, *b.PassID, b.ID)
	}
	o, err := order.Lock(tx, *b.OrderID)
	if errors.Is(err, customer.ErrErased) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("lock the order: %w", err)
	}
	return s.undoOrder(tx, o, back)
}

// undoOrder refunds or cancels the order of a booking. If a payment is under way, settleBooking does so later.
func (s *Service) undoOrder(tx *postgres.Tx, o *order.Order, back RefundRequest) error {
	if o.Status != order.Open {
		back.Amount = max(0, o.Paid-o.Refunded)
		return s.refundOrder(tx, o, back)
	}
	payments, err := payment.OfOrder(tx, o.ID)
	if err != nil {
		return fmt.Errorf("list the payments: %w", err)
	}
	for i := range payments {
		if payments[i].Status != payment.Pending {
			continue
		}
		if err := cancelAtStripe(tx, &payments[i]); err != nil {
			return fmt.Errorf("cancel a payment: %w", err)
		}
	}
	err = s.cancelOrder(tx, o, back)
	if errors.Is(err, errUnderWay) {
		return nil
	}
	return err
}

// settleBooking follows the outcome of a payment for a booking. Money that arrives after the booking
// was given up goes back, and a place whose online payment failed is freed.
func (s *Service) settleBooking(tx *postgres.Tx, o *order.Order, p *payment.Payment) error {
	b, err := booking.OfOrder(tx, o.ID)
	if errors.Is(err, customer.ErrErased) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("lock the booking: %w", err)
	}
	if b.ReturnedAt != nil {
		return s.undoOrder(tx, o, RefundRequest{Reason: "booking cancelled", unattended: true})
	}
	failedOnline := p.Method == payment.Provider && p.Status != payment.Completed
	unpaid := o.Status == order.Open && o.DueOn == ""
	upcoming := b.Status == booking.Booked && b.StartsAt.After(tx.Now)
	if !failedOnline || !unpaid || !upcoming {
		return nil
	}
	return s.cancelForFree(tx, b, RefundRequest{Reason: "payment failed", unattended: true}, bookingReleased)
}

// checkCover refuses a changed booking that its order, pass or membership no longer covers.
func checkCover(tx *postgres.Tx, b, before *booking.Booking) error {
	if !hasCover(b) {
		return nil
	}
	o, err := org.Current(tx)
	if err != nil {
		return fmt.Errorf("read the organisation: %w", err)
	}
	service, err := catalog.GetService(tx, postgres.IDOf(b.ServiceID))
	if err != nil {
		return fmt.Errorf("read the service: %w", err)
	}
	day := o.Day(b.StartsAt)
	switch {
	case b.OrderID != nil:
		sale, err := order.Get(tx, *b.OrderID)
		if err != nil {
			return fmt.Errorf("read the order: %w", err)
		}
		if service.ID != postgres.IDOf(before.ServiceID) && service.Price != sale.Total {
			return errNotCovered
		}
		return nil
	case b.PassID != nil:
		held, err := pass.Get(tx, *b.PassID)
		if err != nil {
			return fmt.Errorf("read the pass: %w", err)
		}
		if !b.MovedFrom(before) {
			return nil // the credit for this place has been spent already
		}
		if !held.ValidOn(day) {
			return errNotCovered
		}
		return checkProductCovers(tx, held.ProductID, service)
	default:
		m, err := membership.Get(tx, *b.MembershipID)
		if err != nil {
			return fmt.Errorf("read the membership: %w", err)
		}
		return checkMembershipCovers(tx, m, b)
	}
}

func checkMembershipCovers(tx *postgres.Tx, m *membership.Membership, b *booking.Booking) error {
	o, err := org.Current(tx)
	if err != nil {
		return fmt.Errorf("read the organisation: %w", err)
	}
	service, err := catalog.GetService(tx, postgres.IDOf(b.ServiceID))
	if err != nil {
		return fmt.Errorf("read the service: %w", err)
	}
	day := o.Day(b.StartsAt)
	if !m.Admits(day) {
		return errNotCovered
	}
	return checkProductCovers(tx, m.PlanOn(day), service)
}

func checkProductCovers(tx *postgres.Tx, productID uuid.UUID, service *catalog.Service) error {
	held, err := product.Get(tx, productID)
	if err != nil {
		return fmt.Errorf("read the product: %w", err)
	}
	if !held.Covers(service.Tags) {
		return errNotCovered
	}
	return nil
}

func hasCover(b *booking.Booking) bool {
	return b.PassID != nil || b.MembershipID != nil || b.OrderID != nil
}

// returnable reports whether a booking has a credit or money that has not been given back yet.
func returnable(b *booking.Booking) bool {
	return b.ReturnedAt == nil && (b.PassID != nil || b.OrderID != nil)
}
