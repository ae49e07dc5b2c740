package profile

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Update makes a customer's own changes. A new phone number shows at once, unverified, and is sent a
// code; a new email address is refused, since it must be verified first.
func Update(tx *postgres.Tx, contacts Contacts, customerID uuid.UUID, changes customer.Changes) (*Profile, error) {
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
	return Get(tx.Context(), tx, c.ID, tx.Now)
}

// UpdatePreferences changes preferences and the consents that clients send along with them.
func UpdatePreferences(
	tx *postgres.Tx,
	customerID uuid.UUID,
	changes customer.PreferenceChanges,
	source string,
	choices consent.Choices,
) (*Profile, error) {
	c, err := customer.UpdatePreferences(tx, customerID, changes)
	if err != nil {
		return nil, err
	}
	if err := consent.Record(tx, customerID, source, choices); err != nil {
		return nil, err
	}
	return Get(tx.Context(), tx, c.ID, tx.Now)
}
