package checkout

import (
	"cmp"
	"fmt"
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
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/tenant/catalog"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Reservation asks for a booking. Without PayWith and payments it is a plain record that costs nothing.
type Reservation struct {
	booking.Changes
	Form
	PayWith Cover      `json:"pay_with,omitempty" doc:"membership, pass, order, or auto for the first of these that is possible"`
	PayerID *uuid.UUID `json:"payer_id,omitempty" doc:"A guardian, or the host of a guest. By default the attendee, or a dependent's first guardian."`
	WalkIn  bool       `json:"walk_in,omitempty" doc:"Checks the attendee in at once. Only on the day"`
}

// Book makes a booking, covers it, and confirms it.
func (s *Service) Book(tx *postgres.Tx, attendeeID uuid.UUID, r Reservation) (*booking.Booking, error) {
	b, err := s.book(tx, attendeeID, r)
	if err != nil {
		return nil, err
	}
	if r.WalkIn {
		return b, s.checkInToday(tx, b)
	}
	if b.Status != booking.Booked {
		return b, nil
	}
	return b, tx.AsSystem(func() error { return s.tellOfPlace(tx, b, bookingConfirmed) })
}

func (s *Service) book(tx *postgres.Tx, attendeeID uuid.UUID, r Reservation) (b *booking.Booking, err error) {
	if r.PayWith == "" && len(r.Payments) > 0 {
		r.PayWith = OnOrder
	}
	if r.PayWith == "" && tx.Actor.Role != actor.Customer {
		if _, err := deliveryAddress(tx, attendeeID, r.DeliveryAddress, false); err != nil {
			return nil, err
		}
		return booking.Create(tx, attendeeID, r.Changes, func(b *booking.Booking) error {
			b.WalkIn = r.WalkIn
			return checkVenue(tx, b)
		})
	}
	if _, err := customer.Get(tx, attendeeID); err != nil {
		return nil, fmt.Errorf("read the attendee: %w", err)
	}
	r.PayWith, err = text.OneOf("pay_with", Auto, OnMembership, OnPass, OnOrder)(cmp.Or(r.PayWith, Auto))
	if err != nil {
		return nil, err
	}
	if err := checkVisible(tx, r.PayerID); err != nil {
		return nil, err
	}
	err = tx.AsSystem(func() error {
		p, err := lockParty(tx, attendeeID, r.PayerID)
		if err != nil {
			return err
		}
		cover := func(b *booking.Booking) error { return s.coverBooking(tx, p, b, r) }
		b, err = booking.Create(tx, attendeeID, r.Changes, cover)
		return err
	})
	return b, err
}

var errNotOnOffer = fault.New(fault.Blocked, "This class can no longer be booked")

func (s *Service) coverBooking(tx *postgres.Tx, p party, b *booking.Booking, r Reservation) error {
	b.WalkIn = r.WalkIn
	if err := checkVenue(tx, b); err != nil {
		return err
	}
	if b.ServiceID == nil || b.Status == booking.Cancelled {
		return fault.Field("service",
			"A booking that is paid for needs a service or a class, and must not be cancelled")
	}
	o, err := org.Current(tx)
	if err != nil {
		return fmt.Errorf("read the organisation: %w", err)
	}
	settings, err := billing.Current(tx)
	if err != nil {
		return fmt.Errorf("read the billing settings: %w", err)
	}
	service, err := catalog.GetService(tx, *b.ServiceID)
	if err != nil {
		return fmt.Errorf("read the service: %w", err)
	}
	if tx.Actor.Role == actor.Customer && (!service.Active || !b.StartsAt.After(tx.Now)) {
		return errNotOnOffer
	}
	day := o.Day(b.StartsAt)
	access, err := p.cover(tx, service, day, r.PayWith)
	if err != nil {
		return err
	}
	b.MembershipID, b.PassID = access.MembershipID, access.PassID
	if access.With != OnOrder {
		if _, err := deliveryAddress(tx, p.payerID, r.DeliveryAddress, service.RequiresDeliveryAddress); err != nil {
			return err
		}
		if b.PassID == nil {
			return nil
		}
		return pass.Spend(tx, *b.PassID, b.ID)
	}
	sale := &order.Order{
		ServiceID: &service.ID, OutletID: b.OutletID, Item: service.Name, PeriodFrom: day, PeriodTo: day,
		Total: service.Price, VATRate: settings.VATRate,
	}
	b.OrderID = &sale.ID
	return s.place(tx, p.payerID, sale, service.RequiresDeliveryAddress, r.Form)
}

// onBooking runs work as the system on a booking that the actor may see.
func onBooking(tx *postgres.Tx, id uuid.UUID, work func(*booking.Booking) error) error {
	b, err := booking.Lock(tx, id)
	if err != nil {
		return err
	}
	if err := catalog.CheckOwnOutlet(tx, b.OutletID); err != nil {
		return err
	}
	return tx.AsSystem(func() error { return work(b) })
}

// checkVenue refuses a booking at an outlet that is not the actor's, and one ahead whose outlet or instructor has been
// deactivated.
func checkVenue(tx *postgres.Tx, b *booking.Booking) error {
	if err := catalog.CheckOwnOutlet(tx, b.OutletID); err != nil {
		return err
	}
	if b.Status != booking.Booked || !b.StartsAt.After(tx.Now) {
		return nil
	}
	return catalog.CheckActive(tx, b.OutletID, b.StaffID)
}

// FreeUntil returns the last moment at which a booking can be cancelled for free.
func FreeUntil(tx *postgres.Tx, b *booking.Booking) (time.Time, error) {
	if b.Rescheduled {
		return b.StartsAt, nil
	}
	settings, err := billing.Current(tx)
	if err != nil {
		return time.Time{}, err
	}
	return b.StartsAt.Add(-time.Duration(settings.CancellationHours) * time.Hour), nil
}

// pastFreeCancellation reports whether the time to cancel a booking for free is over.
func pastFreeCancellation(tx *postgres.Tx, b *booking.Booking) (bool, error) {
	deadline, err := FreeUntil(tx, b)
	return !tx.Now.Before(deadline), err
}

// CancelBooking cancels an upcoming booking and, unless it is late, gives back its credit or money.
func (s *Service) CancelBooking(tx *postgres.Tx, id uuid.UUID) error {
	return onBooking(tx, id, func(b *booking.Booking) error {
		if b.Status == booking.Cancelled {
			return nil
		}
		late, err := pastFreeCancellation(tx, b)
		if err != nil {
			return err
		}
		if b, err = booking.Cancel(tx, id, late); err != nil {
			return err
		}
		return s.afterCancellation(tx, b)
	})
}

func (s *Service) afterCancellation(tx *postgres.Tx, b *booking.Booking) (err error) {
	if b.CancelledLate {
		err = s.chargeFee(tx, b)
	} else {
		err = s.giveBack(tx, b, RefundRequest{Reason: "booking cancelled", unattended: true})
	}
	if err != nil {
		return err
	}
	return tellOfLoss(tx, b, bookingCancelled)
}

// Refundable reports whether a booking has cost something that can be given back: a credit, money, a fee, or a class of
// a membership that it was cancelled too late for.
func Refundable(b *booking.Booking) bool {
	return returnable(b) || b.FeeOrderID != nil || b.CancelledLate && b.MembershipID != nil
}

// RefundBooking gives back what a booking has cost whatever the time, and cancels it if it is still booked.
func (s *Service) RefundBooking(tx *postgres.Tx, id uuid.UUID, toWallet bool) error {
	return onBooking(tx, id, func(b *booking.Booking) error {
		atStake, err := AtStake(tx, b)
		if err != nil {
			return err
		}
		back := RefundRequest{Reason: "booking refunded", ToWallet: toWallet}
		switch {
		case b.Status == booking.Booked && atStake:
			return s.cancelForFree(tx, b, back, bookingCancelled)
		case Refundable(b):
			return s.giveBack(tx, b, back)
		}
		return errNothingToRefund
	})
}

// cancelForFree cancels a booking whatever its time and its status, and gives back all that it has cost.
func (s *Service) cancelForFree(tx *postgres.Tx, b *booking.Booking, back RefundRequest, why news) error {
	b, err := booking.Update(tx, b.ID, booking.Changes{Status: patch.To(booking.Cancelled)})
	if err != nil {
		return fmt.Errorf("cancel the booking: %w", err)
	}
	if err := s.giveBack(tx, b, back); err != nil {
		return err
	}
	return tellOfLoss(tx, b, why)
}

// UpdateBooking changes a booking. A new status or time has the effects of the action that it amounts to.
func (s *Service) UpdateBooking(tx *postgres.Tx, id uuid.UUID, changes booking.Changes) error {
	return onBooking(tx, id, func(before *booking.Booking) (err error) {
		if changes.Late, err = pastFreeCancellation(tx, before); err != nil {
			return err
		}
		b, err := booking.Update(tx, id, changes)
		if err != nil {
			return err
		}
		if err := checkChange(tx, b, before); err != nil {
			return err
		}
		if b.Status != before.Status {
			if err := s.waiveFee(tx, b, RefundRequest{Reason: "fee waived", unattended: true}); err != nil {
				return err
			}
		}
		switch {
		case b.Status == booking.Cancelled && before.Status != booking.Cancelled:
			return s.afterCancellation(tx, b)
		case b.Status == booking.NoShow && before.Status != booking.NoShow && !b.StartsAt.After(tx.Now):
			return s.chargeFee(tx, b)
		case b.Status == booking.Booked && before.Status == booking.Cancelled:
			return s.tellOfPlace(tx, b, bookingConfirmed)
		case b.Status == booking.Booked && b.DiffersFrom(before):
			return s.tellOfChange(tx, b, before)
		}
		return nil
	})
}

// checkChange refuses a changed booking that its outlet, its membership or its cover does not allow.
func checkChange(tx *postgres.Tx, b, before *booking.Booking) error {
	if b.MovedFrom(before) || postgres.IDOf(b.OutletID) != postgres.IDOf(before.OutletID) {
		if err := checkVenue(tx, b); err != nil {
			return err
		}
	}
	if b.MovedFrom(before) || before.Status == booking.Cancelled {
		if err := checkClassLeft(tx, b); err != nil {
			return err
		}
	}
	switch {
	case b.Status == booking.Cancelled && before.Status != booking.Cancelled:
		return nil
	case b.Status != booking.Cancelled && before.Status == booking.Cancelled && b.ReturnedAt != nil:
		return fault.New(fault.Conflict, "This booking was refunded: make a new one")
	case b.MovedFrom(before), b.Status == booking.CheckedIn && before.Status != booking.CheckedIn:
		return checkCover(tx, b, before)
	}
	return nil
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
			if err := checkOwnMove(tx, b, postgres.IDOf(to.ClassID)); err != nil {
				return err
			}
		}
		return s.UpdateBooking(tx, id, changes)
	})
}

// checkOwnMove applies the limits on customers who move a booking themselves.
func checkOwnMove(tx *postgres.Tx, b *booking.Booking, classID uuid.UUID) error {
	tooLate, err := pastFreeCancellation(tx, b)
	if err != nil {
		return err
	}
	class, err := catalog.GetClass(tx, classID)
	if err != nil {
		return fmt.Errorf("read the class: %w", err)
	}
	if tooLate || !class.StartsAt.After(tx.Now) {
		return fault.New(fault.Blocked, "It is too late to move this booking")
	}
	if !hasCover(b) && postgres.IDOf(b.ServiceID) != class.ServiceID {
		return errNotCovered
	}
	return nil
}
