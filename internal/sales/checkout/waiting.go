package checkout

import (
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/wallet"
	"github.com/kith-crm/kith/internal/tenant/catalog"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Wish asks for a place on the waiting list of a class.
type Wish struct {
	ClassID    uuid.UUID  `json:"-"`
	PayerID    *uuid.UUID `json:"payer_id,omitempty" doc:"As for a booking"`
	ChargeCard bool       `json:"charge_card,omitempty" doc:"Lets the payer's saved method pay if no membership, pass or wallet does"`
}

// JoinWaitingList puts someone at the end of the list of a full class. Nothing is paid until they get a place.
func JoinWaitingList(tx *postgres.Tx, attendeeID uuid.UUID, w Wish) (*booking.WaitingEntry, error) {
	if _, err := customer.Get(tx, attendeeID); err != nil {
		return nil, fmt.Errorf("read the attendee: %w", err)
	}
	if err := checkVisible(tx, w.PayerID); err != nil {
		return nil, err
	}
	e := &booking.WaitingEntry{CustomerID: attendeeID, ChargeCard: w.ChargeCard}
	return e, tx.AsSystem(func() error {
		p, err := lockParty(tx, attendeeID, w.PayerID)
		if err != nil {
			return err
		}
		class, err := catalog.LockClass(tx, w.ClassID)
		if err != nil {
			return err
		}
		if err := catalog.CheckOwnOutlet(tx, class.OutletID); err != nil {
			return err
		}
		if _, err := p.quote(tx, class); err != nil {
			return err
		}
		e.PayerID = p.payerID
		return booking.Wait(tx, class, e)
	})
}

func lockParty(tx *postgres.Tx, attendeeID uuid.UUID, payerID *uuid.UUID) (party, error) {
	p, err := partyOf(tx, attendeeID, payerID)
	if err != nil {
		return party{}, err
	}
	return p, p.lock(tx)
}

// quote says what would cover a place in a class if one were free, or refuses the attendee.
func (p party) quote(tx *postgres.Tx, class *catalog.Class) (Access, error) {
	o, err := org.Current(tx)
	if err != nil {
		return Access{}, fmt.Errorf("read the organisation: %w", err)
	}
	service, err := catalog.GetService(tx, class.ServiceID)
	if err != nil {
		return Access{}, fmt.Errorf("read the service: %w", err)
	}
	if !service.Active {
		return Access{}, errNotOnOffer
	}
	day := o.Day(class.StartsAt)
	if err := p.checkAdmission(tx, class, service, day); err != nil {
		return Access{}, err
	}
	return p.cover(tx, service, day, Auto)
}

// A Prospect is how a place would be paid for if it came free now.
type Prospect struct {
	Access
	// Tender pays the price, if there is one.
	Tender Tender
}

var errCannotPay = fault.New(fault.Conflict, "No membership, pass or balance would pay for a place")

func (p party) prospect(tx *postgres.Tx, class *catalog.Class, chargeCard bool) (Prospect, error) {
	access, err := p.quote(tx, class)
	if err != nil || access.Price == 0 {
		return Prospect{Access: access}, err
	}
	covered, err := wallet.Covers(tx, p.payerID, access.Price)
	if err != nil {
		return Prospect{}, fmt.Errorf("check the wallet: %w", err)
	}
	if covered {
		return Prospect{access, Tender{Method: payment.Wallet}}, nil
	}
	if !chargeCard {
		return Prospect{}, errCannotPay
	}
	method, err := payment.DefaultMethod(tx, p.payerID)
	if errors.Is(err, payment.ErrNoMethod) {
		return Prospect{}, errCannotPay
	}
	if err != nil {
		return Prospect{}, fmt.Errorf("read the saved method: %w", err)
	}
	return Prospect{access, Tender{Method: payment.Provider, PaymentMethodID: &method.ID}}, nil
}

// ProspectOf returns the prospect of an entry that the actor has read. If it would be passed over, Reason says why.
func ProspectOf(tx *postgres.Tx, e *booking.WaitingEntry) (prospect Prospect, err error) {
	err = tx.AsSystem(func() error {
		class, err := catalog.GetClass(tx, e.ClassID)
		if err != nil {
			return fmt.Errorf("read the class: %w", err)
		}
		p, err := partyOf(tx, e.CustomerID, &e.PayerID)
		if err != nil {
			return err
		}
		prospect, err = p.prospect(tx, class, e.ChargeCard)
		return err
	})
	if err != nil {
		prospect.Access, err = denied(err)
	}
	return prospect, err
}

// ServeNextInLine takes one step with a class's waiting list, and reports whether there was one to take: the first
// entry for which a place is held gets it, or is passed over. It runs as the system.
func (s *Service) ServeNextInLine(tx *postgres.Tx, classID uuid.UUID) (bool, error) {
	first, err := booking.NextInLine(tx, classID)
	if errors.Is(err, booking.ErrNotWaiting) {
		return false, nil
	}
	if err != nil {
		return false, fmt.Errorf("read the waiting list: %w", err)
	}
	// People are locked before their class, as for any booking. So the entry is read again under that lock.
	p, refusal := lockParty(tx, first.CustomerID, &first.PayerID)
	if refusal != nil && !isRefusal(refusal) {
		return false, refusal
	}
	class, err := catalog.LockClass(tx, classID)
	if err != nil {
		return false, fmt.Errorf("lock the class: %w", err)
	}
	e, err := booking.NextInLine(tx, classID)
	if errors.Is(err, booking.ErrNotWaiting) {
		return false, nil
	}
	if err != nil {
		return false, fmt.Errorf("read the waiting list again: %w", err)
	}
	if e.ID != first.ID || e.CustomerID != first.CustomerID || e.PayerID != first.PayerID {
		return true, nil
	}
	room, err := booking.HasRoom(tx, class)
	if err != nil {
		return false, fmt.Errorf("count the places: %w", err)
	}
	if !room {
		return true, booking.EndOffers(tx, classID)
	}
	if refusal == nil {
		refusal = tx.Try(func() error { return s.givePlace(tx, p, class, e) })
	}
	if isRefusal(refusal) {
		return true, booking.PassOver(tx, e)
	}
	return true, refusal
}

func (s *Service) givePlace(tx *postgres.Tx, p party, class *catalog.Class, e *booking.WaitingEntry) error {
	prospect, err := p.prospect(tx, class, e.ChargeCard)
	if err != nil {
		return err
	}
	r := Reservation{PayWith: prospect.With, PayerID: &e.PayerID}
	r.ClassID, r.Payments = patch.To(&class.ID), []Tender{prospect.Tender}
	b, err := s.book(tx, e.CustomerID, r)
	if err != nil {
		return err
	}
	return s.tellOfPlace(tx, b, placeGiven)
}

// CloseWaitingList closes a class's list if its cut-off has come, and says when to look again. It runs as the system.
func CloseWaitingList(tx *postgres.Tx, classID uuid.UUID) (Progress, error) {
	next, err := booking.CloseListIfDue(tx, classID)
	return until(tx, next), err
}

// until is the progress of a run that has something to do at a time, or nothing more.
func until(tx *postgres.Tx, next *time.Time) Progress {
	if next == nil {
		return Progress{Done: true}
	}
	return Progress{Wait: next.Sub(tx.Now)}
}
