package checkout

import (
	"bytes"
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/tenant/catalog"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Reservation asks for a booking. Without PayWith and payments it is a plain record that costs nothing.
type Reservation struct {
	booking.Changes
	Form
	PayWith Cover      `json:"pay_with,omitempty" doc:"membership, pass, order, or auto for the first of these that is possible"`
	PayerID *uuid.UUID `json:"payer_id,omitempty" doc:"A guardian, or the host of a guest. By default the attendee, or a dependent's first guardian."`
}

// Book makes a booking and covers it.
func (s *Service) Book(tx *postgres.Tx, attendeeID uuid.UUID, r Reservation) (b *booking.Booking, err error) {
	if r.PayWith == "" && len(r.Payments) > 0 {
		r.PayWith = OnOrder
	}
	if r.PayWith == "" && tx.Actor.Role != actor.Customer {
		if _, err := deliveryAddress(tx, attendeeID, r.DeliveryAddress, false); err != nil {
			return nil, err
		}
		return booking.Create(tx, attendeeID, r.Changes)
	}
	_, attendeeErr := customer.Get(tx, attendeeID)
	r.PayWith, err = text.OneOf("pay_with", Auto, OnMembership, OnPass, OnOrder)(cmp.Or(r.PayWith, Auto))
	if err == nil && r.PayerID != nil {
		_, err = customer.Get(tx, *r.PayerID)
	}
	if err := fault.First(attendeeErr, err); err != nil {
		return nil, err
	}
	err = tx.AsSystem(func() error {
		p, err := partyOf(tx, attendeeID, r.PayerID)
		if err != nil {
			return err
		}
		// In one order everywhere, so that two bookings of a family do not wait for each other.
		for _, id := range slices.Compact(slices.SortedFunc(slices.Values(p.holders()), func(a, b uuid.UUID) int { return bytes.Compare(a[:], b[:]) })) {
			if _, err := customer.Lock(tx, id); err != nil {
				return err
			}
		}
		b, err = booking.CreateWith(tx, attendeeID, r.Changes, func(b *booking.Booking) error { return s.coverBooking(tx, p, b, r) })
		return err
	})
	return b, err
}

func (s *Service) coverBooking(tx *postgres.Tx, p party, b *booking.Booking, r Reservation) error {
	if b.ServiceID == nil || b.Status == booking.Cancelled {
		return fault.Field("service", "A booking that is paid for needs a service or a class, and must not be cancelled")
	}
	o, orgErr := org.Current(tx)
	settings, settingsErr := billing.Current(tx)
	service, err := catalog.GetService(tx, *b.ServiceID)
	if err := fault.First(orgErr, settingsErr, err); err != nil {
		return err
	}
	if tx.Actor.Role == actor.Customer && (!service.Active || !b.StartsAt.After(tx.Now)) {
		return fault.New(fault.Blocked, "This class can no longer be booked")
	}
	day := o.Day(b.StartsAt)
	access, err := p.cover(tx, service, day, r.PayWith)
	if err != nil {
		return err
	}
	if b.MembershipID, b.PassID = access.MembershipID, access.PassID; access.With != OnOrder {
		if _, err := deliveryAddress(tx, p.payerID, r.DeliveryAddress, service.RequiresDeliveryAddress); err != nil || b.PassID == nil {
			return err
		}
		return pass.Spend(tx, *b.PassID, b.ID)
	}
	sale := &order.Order{ServiceID: &service.ID, Item: service.Name, PeriodFrom: day, PeriodTo: day, Total: service.Price, VATRate: settings.VATRate}
	b.OrderID = &sale.ID
	return s.place(tx, p.payerID, sale, service.RequiresDeliveryAddress, r.Form)
}

// onBooking runs work as the system on a booking that the actor may see.
func onBooking(tx *postgres.Tx, id uuid.UUID, work func(*booking.Booking) error) error {
	b, err := booking.Lock(tx, id)
	if err != nil {
		return err
	}
	return tx.AsSystem(func() error { return work(b) })
}

// late reports whether the time to cancel a booking for free is over.
func late(tx *postgres.Tx, b *booking.Booking) (bool, error) {
	settings, err := billing.Current(tx)
	if err != nil {
		return false, err
	}
	return !tx.Now.Add(time.Duration(settings.CancellationHours) * time.Hour).Before(b.StartsAt), nil
}

// CancelBooking cancels an upcoming booking and, unless it is late, gives back its credit or money.
func (s *Service) CancelBooking(tx *postgres.Tx, id uuid.UUID) error {
	return onBooking(tx, id, func(b *booking.Booking) error {
		if b.Status == booking.Cancelled {
			return nil
		}
		b, err := booking.Cancel(tx, id)
		if err != nil {
			return err
		}
		return s.afterCancellation(tx, b)
	})
}

func (s *Service) afterCancellation(tx *postgres.Tx, b *booking.Booking) error {
	if tooLate, err := late(tx, b); tooLate || err != nil || b.ReturnedAt != nil || b.PassID == nil && b.OrderID == nil {
		return err
	}
	return s.returnCover(tx, b, RefundRequest{Reason: "booking cancelled", unattended: true})
}

// RefundBooking gives back a booking's credit or money whatever the time, and cancels it if it is still booked.
func (s *Service) RefundBooking(tx *postgres.Tx, id uuid.UUID, toWallet bool) error {
	return onBooking(tx, id, func(b *booking.Booking) (err error) {
		if b.ReturnedAt != nil || b.PassID == nil && b.OrderID == nil {
			return errNothingToRefund
		}
		if b.Status == booking.Booked {
			if b, err = booking.Update(tx, id, booking.Changes{Status: patch.To(booking.Cancelled)}); err != nil {
				return err
			}
		}
		return s.returnCover(tx, b, RefundRequest{Reason: "booking refunded", ToWallet: toWallet})
	})
}

func (s *Service) returnCover(tx *postgres.Tx, b *booking.Booking, back RefundRequest) error {
	b.ReturnedAt = &tx.Now
	if err := booking.Save(tx, b, "refunded"); err != nil {
		return err
	}
	if b.PassID != nil {
		return pass.Return(tx, *b.PassID, b.ID)
	}
	o, err := order.Lock(tx, *b.OrderID)
	if errors.Is(err, customer.ErrErased) {
		return nil
	} else if err != nil {
		return err
	}
	return s.undoOrder(tx, o, back)
}

// undoOrder refunds or cancels the order of a booking. If a payment is under way, settleBooking does so once it has an outcome.
func (s *Service) undoOrder(tx *postgres.Tx, o *order.Order, back RefundRequest) error {
	if o.Status != order.Open {
		back.Amount = max(0, o.Paid-o.Refunded)
		return s.giveBack(tx, o, back)
	}
	payments, err := payment.OfOrder(tx, o.ID)
	for i := 0; i < len(payments) && err == nil; i++ {
		if payments[i].Status == payment.Pending {
			err = callOff(tx, &payments[i])
		}
	}
	if err == nil {
		err = s.cancelOrder(tx, o, back)
	}
	if errors.Is(err, errUnderWay) {
		return nil
	}
	return err
}

// settleBooking follows the outcome of a payment for a booking. Money that arrives after the booking
// was given up goes back, and a place whose online payment failed is freed.
func (s *Service) settleBooking(tx *postgres.Tx, o *order.Order, p *payment.Payment) error {
	b, err := booking.OfOrder(tx, o.ID)
	switch {
	case errors.Is(err, customer.ErrErased):
		return nil
	case err != nil:
		return err
	case b.ReturnedAt != nil:
		return s.undoOrder(tx, o, RefundRequest{Reason: "booking cancelled", unattended: true})
	case p.Method == payment.Provider && p.Status != payment.Completed && o.Status == order.Open && o.DueOn == "" &&
		b.Status == booking.Booked && b.StartsAt.After(tx.Now):
		if b, err = booking.Cancel(tx, b.ID); err != nil {
			return err
		}
		return s.returnCover(tx, b, RefundRequest{Reason: "payment failed", unattended: true})
	}
	return nil
}

// UpdateBooking changes a booking. A new status or time has the effects of the action that it amounts to.
func (s *Service) UpdateBooking(tx *postgres.Tx, id uuid.UUID, changes booking.Changes) error {
	return onBooking(tx, id, func(before *booking.Booking) error {
		b, err := booking.Update(tx, id, changes)
		switch {
		case err != nil:
			return err
		case b.Status == booking.Cancelled && before.Status != booking.Cancelled:
			return s.afterCancellation(tx, b)
		case b.Status != booking.Cancelled && before.Status == booking.Cancelled && b.ReturnedAt != nil:
			return fault.New(fault.Conflict, "This booking was refunded: make a new one")
		case b.MovedFrom(before), b.Status == booking.CheckedIn && before.Status != booking.CheckedIn:
			return checkCover(tx, b, before)
		}
		return nil
	})
}

// CheckIn records that the attendee has come. A membership must still admit them.
func (s *Service) CheckIn(tx *postgres.Tx, id uuid.UUID) error {
	return onBooking(tx, id, func(b *booking.Booking) error {
		if b.Status == booking.CheckedIn {
			return nil
		}
		if b.Status != booking.Booked && b.Status != booking.NoShow {
			return fault.New(fault.Conflict, "A booking that is %s cannot be checked in", b.Status)
		}
		return s.UpdateBooking(tx, id, booking.Changes{Status: patch.To(booking.CheckedIn)})
	})
}

// Destination is where a booking moves: to a class, or as an appointment to a time.
type Destination struct {
	ClassID  *uuid.UUID `json:"class_id,omitempty"`
	StartsAt *time.Time `json:"starts_at,omitempty"`
}

// MoveBooking moves a booking with what covers it. Customers can do so while they could still cancel for free.
func (s *Service) MoveBooking(tx *postgres.Tx, id uuid.UUID, to Destination) error {
	return onBooking(tx, id, func(b *booking.Booking) error {
		if (to.ClassID == nil) == (to.StartsAt == nil) {
			return fault.Field("class_id", "Give either class_id or starts_at")
		}
		if b.Status != booking.Booked {
			return fault.New(fault.Conflict, "A booking that is %s cannot be moved", b.Status)
		}
		changes := booking.Changes{ClassID: patch.To(to.ClassID), StartsAt: patch.From(to.StartsAt)}
		if to.StartsAt != nil && b.EndsAt != nil {
			changes.EndsAt = patch.To(new(to.StartsAt.Add(b.EndsAt.Sub(b.StartsAt))))
		}
		if tx.Actor.Role == actor.Customer {
			tooLate, lateErr := late(tx, b)
			class, err := catalog.GetClass(tx, postgres.IDOf(to.ClassID))
			if err := fault.First(lateErr, err); err != nil || tooLate || !class.StartsAt.After(tx.Now) {
				return fault.First(err, fault.New(fault.Blocked, "It is too late to move this booking"))
			}
			if b.PassID == nil && b.MembershipID == nil && b.OrderID == nil && postgres.IDOf(b.ServiceID) != class.ServiceID {
				return errNotCovered
			}
		}
		return s.UpdateBooking(tx, id, changes)
	})
}

var errNotCovered = fault.New(fault.Conflict, "What this booking was made on does not cover it on that day or for that service: cancel it and book again")

func checkCover(tx *postgres.Tx, b, before *booking.Booking) error {
	if b.PassID == nil && b.MembershipID == nil && b.OrderID == nil {
		return nil
	}
	o, orgErr := org.Current(tx)
	service, err := catalog.GetService(tx, postgres.IDOf(b.ServiceID))
	if err := fault.First(orgErr, err); err != nil {
		return err
	}
	var (
		day       = o.Day(b.StartsAt)
		productID uuid.UUID
	)
	switch {
	case b.OrderID != nil:
		sale, err := order.Get(tx, *b.OrderID)
		if err != nil || service.ID == postgres.IDOf(before.ServiceID) || service.Price == sale.Total {
			return err
		}
		return errNotCovered
	case b.PassID != nil:
		held, err := pass.Get(tx, *b.PassID)
		if err != nil || !b.MovedFrom(before) { // its credit is spent
			return err
		}
		if productID = held.ProductID; !held.ValidOn(day) {
			return errNotCovered
		}
	default:
		m, err := membership.Get(tx, *b.MembershipID)
		if err != nil || !m.Admits(day) {
			return fault.First(err, errNotCovered)
		}
		productID = m.ProductID
	}
	held, err := product.Get(tx, productID)
	if err != nil || !held.Covers(service.Tags) {
		return fault.First(err, errNotCovered)
	}
	return nil
}
