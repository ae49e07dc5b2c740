package profile

import (
	"errors"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/device"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// NotificationChanges is a partial update of what the app notifies a customer of.
type NotificationChanges struct {
	Push   *bool
	Topics map[customer.Topic]bool
	// Tokens are for the device of the actor's session.
	Tokens device.PushTokens
}

// UpdateNotifications stores a customer's choices. Turning pushes off withdraws their consent and keeps the tokens.
func UpdateNotifications(tx *postgres.Tx, customerID uuid.UUID, source string, ch NotificationChanges) error {
	topics := customer.PreferenceChanges{Notifications: ch.Topics}
	if _, err := customer.UpdatePreferences(tx, customerID, topics); err != nil {
		return err
	}
	if ch.Push != nil {
		if err := consent.Record(tx, customerID, source, consent.Choices{consent.Push: *ch.Push}); err != nil {
			return err
		}
	}
	if ch.Tokens == (device.PushTokens{}) {
		return nil
	}
	d, err := device.Current(tx)
	if errors.Is(err, device.ErrNotFound) {
		return fault.New(fault.Blocked,
			"This session has no device to keep a push token for. Register the device first.")
	}
	if err != nil {
		return err
	}
	_, err = device.Update(tx, d.ID, device.Changes{PushTokens: ch.Tokens})
	return err
}
