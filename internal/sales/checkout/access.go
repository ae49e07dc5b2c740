package checkout

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/tenant/catalog"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Cover is what pays for a place in a class.
type Cover string

// The covers, in the order in which Auto tries them.
const (
	Auto         Cover = "auto"
	OnMembership Cover = "membership"
	OnPass       Cover = "pass"
	OnOrder      Cover = "order" // at the service's price, which may be 0
)

// Access answers whether a person may attend, and on what.
type Access struct {
	Allowed      bool       `json:"allowed"`
	Reason       string     `json:"reason,omitempty" doc:"Why not"`
	With         Cover      `json:"with,omitempty" enum:"membership,pass,order"`
	MembershipID *uuid.UUID `json:"membership_id,omitempty"`
	PassID       *uuid.UUID `json:"pass_id,omitempty"`
	Price        int64      `json:"price" doc:"What an order would cost, in minor units"`
}

// A party is who attends, and whose money and entitlements may be used for them.
type party struct {
	attendee  *customer.Customer
	payerID   uuid.UUID
	guardians []uuid.UUID
}

// partyOf checks that the payer may pay for the attendee. A dependent's first guardian pays by default.
func partyOf(tx *postgres.Tx, attendeeID uuid.UUID, payerID *uuid.UUID) (party, error) {
	attendee, err := customer.Get(tx, attendeeID)
	if err != nil {
		return party{}, fmt.Errorf("read the attendee: %w", err)
	}
	guardians, err := postgres.Values[uuid.UUID](tx.Raw(`
		SELECT guardian_id FROM guardianships
		WHERE customer_id = ? AND guardian_id NOT IN (SELECT hidden_customers())
		ORDER BY id`, attendeeID))
	if err != nil {
		return party{}, fmt.Errorf("list the guardians: %w", err)
	}
	p := party{attendee: attendee, payerID: attendeeID, guardians: guardians}
	if payerID != nil {
		p.payerID = *payerID
	} else if attendee.Kind == customer.Dependent && len(guardians) > 0 {
		p.payerID = guardians[0]
	}
	if p.payerID != attendeeID && attendee.Kind != customer.Guest && !slices.Contains(guardians, p.payerID) {
		return party{}, fault.Field("payer_id",
			"The payer must be the attendee, their guardian, or the host of a guest")
	}
	return p, nil
}

// checkVisible refuses a payer whom the actor may not see. No payer is fine.
func checkVisible(tx *postgres.Tx, payerID *uuid.UUID) error {
	if payerID == nil {
		return nil
	}
	if _, err := customer.Get(tx, *payerID); err != nil {
		return fmt.Errorf("read the payer: %w", err)
	}
	return nil
}

// lock locks all holders in the order of their IDs, so that two bookings of one family cannot deadlock.
func (p party) lock(tx *postgres.Tx) error {
	ids := p.holders()
	slices.SortFunc(ids, func(a, b uuid.UUID) int { return bytes.Compare(a[:], b[:]) })
	for _, id := range slices.Compact(ids) {
		if _, err := customer.Lock(tx, id); err != nil {
			return fmt.Errorf("lock a customer: %w", err)
		}
	}
	return nil
}

// holders returns everyone whose passes and memberships might cover the attendee.
func (p party) holders() []uuid.UUID {
	return append([]uuid.UUID{p.attendee.ID, p.payerID}, p.guardians...)
}

// mayUse reports whether the attendee may use what a holder has of a product, for a service.
func (p party) mayUse(tx *postgres.Tx, holderID, productID uuid.UUID, service *catalog.Service) (bool, error) {
	held, err := product.Get(tx, productID)
	if err != nil || !held.Covers(service.Tags) {
		return false, err
	}
	if p.attendee.Kind == customer.Guest {
		return holderID == p.attendee.ID || held.ShareGuests, nil
	}
	return holderID == p.attendee.ID || held.ShareFamily, nil
}

// cover finds what can pay for a place. A membership comes before a credit, which would be used up.
func (p party) cover(tx *postgres.Tx, service *catalog.Service, day date.Date, wanted Cover) (Access, error) {
	if wanted == Auto || wanted == OnMembership {
		access, err := p.coverByMembership(tx, service, day)
		if err != nil || access.Allowed {
			return access, err
		}
	}
	if wanted == Auto || wanted == OnPass {
		access, err := p.coverByPass(tx, service, day)
		if err != nil || access.Allowed {
			return access, err
		}
	}
	if wanted != Auto && wanted != OnOrder {
		return Access{}, fault.Field("pay_with", "No %s covers %s on %s", wanted, service.Name, day)
	}
	return Access{Allowed: true, With: OnOrder, Price: service.Price}, nil
}

func (p party) coverByMembership(tx *postgres.Tx, service *catalog.Service, day date.Date) (Access, error) {
	memberships, err := membership.Running(tx, p.holders()...)
	if err != nil {
		return Access{}, fmt.Errorf("list the memberships: %w", err)
	}
	for _, m := range memberships {
		if !m.Admits(day) {
			continue
		}
		usable, err := p.mayUse(tx, *m.CustomerID, m.PlanOn(day), service)
		if err != nil {
			return Access{}, fmt.Errorf("check a membership: %w", err)
		}
		if !usable {
			continue
		}
		room, err := hasClassFor(tx, &m, day, uuid.Nil)
		if err != nil {
			return Access{}, err
		}
		if room {
			return Access{Allowed: true, With: OnMembership, MembershipID: &m.ID}, nil
		}
	}
	return Access{}, nil
}

func (p party) coverByPass(tx *postgres.Tx, service *catalog.Service, day date.Date) (Access, error) {
	passes, err := pass.Usable(tx, p.holders(), day)
	if err != nil {
		return Access{}, fmt.Errorf("list the passes: %w", err)
	}
	for _, held := range passes {
		usable, err := p.mayUse(tx, *held.CustomerID, held.ProductID, service)
		if err != nil {
			return Access{}, fmt.Errorf("check a pass: %w", err)
		}
		if usable {
			return Access{Allowed: true, With: OnPass, PassID: &held.ID}, nil
		}
	}
	return Access{}, nil
}

// MayAttend says what booking a class with pay_with auto would do, and changes nothing.
func MayAttend(tx *postgres.Tx, attendeeID, classID uuid.UUID, payerID *uuid.UUID) (access Access, err error) {
	if _, err := customer.Get(tx, attendeeID); err != nil {
		return Access{}, fmt.Errorf("read the attendee: %w", err)
	}
	class, err := catalog.GetClass(tx, classID)
	if err != nil {
		return Access{}, fmt.Errorf("read the class: %w", err)
	}
	if err := checkVisible(tx, payerID); err != nil {
		return Access{}, err
	}
	err = tx.AsSystem(func() (err error) {
		access, err = accessTo(tx, class, attendeeID, payerID)
		return err
	})
	return access, err
}

// accessTo is the part of MayAttend that runs as the system.
func accessTo(tx *postgres.Tx, class *catalog.Class, attendeeID uuid.UUID, payerID *uuid.UUID) (Access, error) {
	o, err := org.Current(tx)
	if err != nil {
		return Access{}, fmt.Errorf("read the organisation: %w", err)
	}
	service, err := catalog.GetService(tx, class.ServiceID)
	if err != nil {
		return Access{}, fmt.Errorf("read the service: %w", err)
	}
	p, err := partyOf(tx, attendeeID, payerID)
	if err != nil {
		return Access{}, err
	}
	day := o.Day(class.StartsAt)
	if err := p.checkAdmission(tx, class, service, day); err != nil {
		return denied(err)
	}
	if err := booking.CheckPlace(tx, class, attendeeID, uuid.Nil); err != nil {
		return denied(err)
	}
	return p.cover(tx, service, day, Auto)
}

// checkAdmission refuses what a free place would not change.
func (p party) checkAdmission(tx *postgres.Tx, class *catalog.Class, service *catalog.Service, day date.Date) error {
	if err := catalog.CheckActive(tx, class.OutletID, class.InstructorID); err != nil {
		return err
	}
	if err := booking.CheckAge(p.attendee, service, day); err != nil {
		return err
	}
	return booking.CheckWaiver(tx, p.attendee.ID)
}

// isRefusal reports whether an error would only come again if the same were tried again.
func isRefusal(err error) bool {
	refusal, ok := errors.AsType[*fault.Error](err)
	return ok && refusal.Kind != fault.Unavailable
}

// denied turns a refusal into the answer "no". Any other error stays an error.
func denied(err error) (Access, error) {
	if isRefusal(err) {
		return Access{Reason: fault.From(err).Message}, nil
	}
	return Access{}, err
}
