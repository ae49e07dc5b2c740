package checkout

import (
	"errors"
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

// Cover is what a place is had on.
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
func partyOf(tx *postgres.Tx, attendeeID uuid.UUID, payerID *uuid.UUID) (p party, err error) {
	if p.attendee, err = customer.Get(tx, attendeeID); err != nil {
		return p, err
	}
	p.guardians, err = postgres.Value[postgres.Array[uuid.UUID]](tx.Raw(`SELECT array(SELECT guardian_id FROM guardianships
		WHERE customer_id = ? AND guardian_id NOT IN (SELECT hidden_customers()) ORDER BY id)`, attendeeID))
	switch {
	case payerID != nil:
		p.payerID = *payerID
	case p.attendee.Kind == customer.Dependent && len(p.guardians) > 0:
		p.payerID = p.guardians[0]
	default:
		p.payerID = attendeeID
	}
	if err == nil && p.payerID != attendeeID && p.attendee.Kind != customer.Guest && !slices.Contains(p.guardians, p.payerID) {
		return p, fault.Field("payer_id", "The payer must be the attendee, their guardian, or the host of a guest")
	}
	return p, err
}

// holders returns everyone whose passes and memberships are worth a look.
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

// cover finds what a place can be had on. A membership comes before a credit, which would be used up.
func (p party) cover(tx *postgres.Tx, service *catalog.Service, day date.Date, wanted Cover) (Access, error) {
	memberships, membershipErr := membership.Running(tx, p.holders()...)
	passes, err := pass.Usable(tx, p.holders(), day)
	if err := fault.First(membershipErr, err); err != nil {
		return Access{}, err
	}
	for _, m := range memberships {
		if (wanted == Auto || wanted == OnMembership) && m.Admits(day) {
			if ok, err := p.mayUse(tx, *m.CustomerID, m.ProductID, service); ok || err != nil {
				return Access{Allowed: true, With: OnMembership, MembershipID: &m.ID}, err
			}
		}
	}
	for _, held := range passes {
		if wanted == Auto || wanted == OnPass {
			if ok, err := p.mayUse(tx, *held.CustomerID, held.ProductID, service); ok || err != nil {
				return Access{Allowed: true, With: OnPass, PassID: &held.ID}, err
			}
		}
	}
	if wanted != Auto && wanted != OnOrder {
		return Access{}, fault.Field("pay_with", "No %s covers %s on %s", wanted, service.Name, day)
	}
	return Access{Allowed: true, With: OnOrder, Price: service.Price}, nil
}

// MayAttend says what booking a class with pay_with auto would do, and changes nothing.
func MayAttend(tx *postgres.Tx, attendeeID, classID uuid.UUID, payerID *uuid.UUID) (access Access, err error) {
	_, attendeeErr := customer.Get(tx, attendeeID)
	class, err := catalog.GetClass(tx, classID)
	if err == nil && payerID != nil {
		_, err = customer.Get(tx, *payerID)
	}
	if err := fault.First(attendeeErr, err); err != nil {
		return access, err
	}
	err = tx.AsSystem(func() error {
		o, orgErr := org.Current(tx)
		service, serviceErr := catalog.GetService(tx, class.ServiceID)
		p, err := partyOf(tx, attendeeID, payerID)
		if err := fault.First(orgErr, serviceErr, err); err != nil {
			return err
		}
		day := o.Day(class.StartsAt)
		obstacle := fault.First(booking.CheckAge(p.attendee, service, day), booking.CheckPlace(tx, class, attendeeID, uuid.Nil))
		if refusal, refused := errors.AsType[*fault.Error](obstacle); refused && refusal.Kind != fault.Unavailable {
			access.Reason = refusal.Message
			return nil
		}
		access, err = p.cover(tx, service, day, Auto)
		return fault.First(obstacle, err)
	})
	return access, err
}
