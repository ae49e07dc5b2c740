// Package profile is a customer's own view of their record, and the changes that they may make to it.
package profile

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/booking"
	"github.com/kith-crm/kith/internal/consent"
	"github.com/kith-crm/kith/internal/contact"
	"github.com/kith-crm/kith/internal/contactchange"
	"github.com/kith-crm/kith/internal/customer"
	"github.com/kith-crm/kith/internal/date"
	"github.com/kith-crm/kith/internal/fault"
	"github.com/kith-crm/kith/internal/loyalty"
	"github.com/kith-crm/kith/internal/org"
	"github.com/kith-crm/kith/internal/postgres"
)

// Profile is a record with what follows from the customer's consents, points and bookings.
type Profile struct {
	*customer.Customer
	Consents consent.State
	Points   int64
	Tier     string
	Bookings booking.Statistics
	// LastVisit is the organisation's day of Bookings.Last.
	LastVisit date.Date
}

// Get returns a customer's profile.
func Get(tx *postgres.Tx, customerID uuid.UUID) (*Profile, error) {
	c, err := customer.Get(tx, customerID)
	if err != nil {
		return nil, err
	}
	return of(tx, c)
}

func of(tx *postgres.Tx, c *customer.Customer) (*Profile, error) {
	consents, consentsErr := consent.Current(tx, c.ID)
	points, pointsErr := loyalty.Balance(tx, c.ID, loyalty.Points)
	bookings, bookingsErr := booking.StatisticsOf(tx, c.ID)
	o, err := org.Current(tx)
	if err := fault.First(consentsErr, pointsErr, bookingsErr, err); err != nil {
		return nil, err
	}
	p := &Profile{Customer: c, Consents: consents, Points: points, Tier: o.Tiers.At(points), Bookings: bookings}
	if bookings.Last != nil {
		p.LastVisit = o.Day(*bookings.Last)
	}
	return p, nil
}

// Update makes a customer's own changes. A new phone number shows at once, unverified, and is sent a
// code; a new email address is refused, since it must be verified first.
func Update(tx *postgres.Tx, contacts contactchange.Service, customerID uuid.UUID, changes customer.Changes) (*Profile, error) {
	var before contact.Points
	c, err := customer.Modify(tx, customerID, "updated", func(c *customer.Customer) error {
		before = c.Points
		if err := changes.Apply(tx, c); err != nil {
			return err
		}
		if c.Email != before.Email {
			return fault.Field("email", "Email cannot be changed through this endpoint")
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if c.Phone != before.Phone && c.Phone != "" {
		if err := contacts.Begin(tx, c, contact.Address{Medium: contact.Phone, Value: c.Phone}); err != nil {
			return nil, err
		}
	}
	return of(tx, c)
}

// UpdatePreferences changes preferences and the consents that clients send along with them.
func UpdatePreferences(tx *postgres.Tx, customerID uuid.UUID, changes customer.PreferenceChanges, source string, choices consent.Choices) (*Profile, error) {
	c, err := customer.UpdatePreferences(tx, customerID, changes)
	if err != nil {
		return nil, err
	}
	if err := consent.Record(tx, customerID, source, choices); err != nil {
		return nil, err
	}
	return of(tx, c)
}
