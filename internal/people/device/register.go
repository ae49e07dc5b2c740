package device

import (
	"errors"
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/session"
)

const (
	// Max is how many active devices a customer may have.
	Max = 5
	// maxInactive is how many devices that are no longer active are remembered.
	maxInactive = 50
)

var (
	errTooMany = fault.New(fault.Conflict,
		"Maximum %d devices allowed. Please unregister an old device first.", Max)
	errUnregistered = fault.New(fault.Forbidden,
		"This device was unregistered. Register it again before logging in from it.").On("device_id")
)

// Registration is what an app says about the device that it runs on. What it leaves empty stays as it was.
type Registration struct {
	DeviceID   string `json:"device_id" doc:"The app's own ID for its installation"`
	Name       string `json:"device_name,omitempty"`
	Platform   string `json:"platform,omitempty" doc:"Such as iOS or Android"`
	OSVersion  string `json:"os_version,omitempty"`
	AppVersion string `json:"app_version,omitempty"`
	FCMToken   string `json:"fcm_token,omitempty"`
	APNsToken  string `json:"apns_token,omitempty"`
	Replaces   string `json:"replaces,omitempty" doc:"The ID of a device to unregister in favour of this one, such as a lost one"`
}

// Check refuses a registration that is malformed. A nil one is fine.
func (r *Registration) Check() error {
	if r == nil {
		return nil
	}
	return r.apply(new(Device))
}

func (r *Registration) apply(d *Device) error {
	deviceID, err := text.RequiredLine("device_id", 200)(r.DeviceID)
	if err != nil {
		return err
	}
	d.DeviceID = deviceID
	given := func(value string) patch.Field[string] { return patch.Field[string]{Set: value != "", Value: value} }
	changes := Changes{
		Name:       given(r.Name),
		Platform:   given(r.Platform),
		OSVersion:  given(r.OSVersion),
		AppVersion: given(r.AppVersion),
		PushTokens: PushTokens{FCMToken: given(r.FCMToken), APNsToken: given(r.APNsToken)},
	}
	return changes.apply(d)
}

// Register adds a device, or updates it and makes it active again.
func Register(tx *postgres.Tx, customerID uuid.UUID, r Registration) (*Device, error) {
	return register(tx, customerID, r, true)
}

// LogIn is Register for a login, which does not bring back a device that its owner has unregistered.
func LogIn(tx *postgres.Tx, customerID uuid.UUID, r Registration) (*Device, error) {
	return register(tx, customerID, r, false)
}

func register(tx *postgres.Tx, customerID uuid.UUID, r Registration, revive bool) (*Device, error) {
	fresh := &Device{ID: postgres.NewID(), CustomerID: customerID, Status: Active, LastActiveAt: tx.Now}
	if err := r.apply(fresh); err != nil {
		return nil, err
	}
	// The customer's lock makes parallel registrations run one after the other.
	if _, err := customer.Lock(tx, customerID); err != nil {
		return nil, err
	}
	query := tx.Where("customer_id = ? AND device_id = ?", customerID, fresh.DeviceID)
	known, err := postgres.One[Device](query, ErrNotFound)
	if err != nil && !errors.Is(err, ErrNotFound) {
		return nil, err
	}
	if known != nil && known.Status == Unregistered && !revive {
		return nil, errUnregistered
	}
	if known == nil || known.Status != Active {
		if err := makeRoom(tx, customerID, r.Replaces); err != nil {
			return nil, err
		}
	}
	if known == nil {
		if err := forgetOldest(tx, customerID); err != nil {
			return nil, fmt.Errorf("delete the oldest inactive devices: %w", err)
		}
		if err := takeTokens(tx, fresh); err != nil {
			return nil, fmt.Errorf("take the push tokens: %w", err)
		}
		return fresh, rows.Create(tx, fresh)
	}
	return rows.Modify(tx, known.ID, "registered", func(d *Device) error {
		d.Status, d.LastActiveAt = Active, tx.Now
		if err := r.apply(d); err != nil {
			return err
		}
		return takeTokens(tx, d)
	})
}

func makeRoom(tx *postgres.Tx, customerID uuid.UUID, replaces string) error {
	if replaces != "" {
		old, err := Find(tx, customerID, replaces)
		if errors.Is(err, ErrNotFound) {
			return fault.Field("replaces", "replaces must be the ID of one of your devices")
		}
		if err != nil {
			return err
		}
		if err := Unregister(tx, old.ID); err != nil {
			return err
		}
	}
	list, err := ListOf(tx, customerID)
	if err != nil {
		return err
	}
	if list.Total >= Max {
		return errTooMany.With(list)
	}
	return nil
}

func forgetOldest(tx *postgres.Tx, customerID uuid.UUID) error {
	return tx.Exec(`
		DELETE FROM devices WHERE id IN (
			SELECT id FROM devices WHERE customer_id = ? AND status <> 'active' ORDER BY updated_at DESC OFFSET ?)`,
		customerID, maxInactive).Error
}

// Unregister ends a device's sessions, forgets its push tokens and refuses further logins from it.
func Unregister(tx *postgres.Tx, id uuid.UUID) error {
	_, err := rows.Modify(tx, id, "unregistered", func(d *Device) error {
		d.Status, d.FCMToken, d.APNsToken = Unregistered, "", ""
		return session.EndAllOfDevice(tx, id)
	})
	return err
}

// LogOut ends a device's sessions and its pushes, until it logs in again.
func LogOut(tx *postgres.Tx, id uuid.UUID) error {
	_, err := rows.Modify(tx, id, "logged_out", func(d *Device) error {
		if d.Status == Active {
			d.Status = LoggedOut
		}
		return session.EndAllOfDevice(tx, id)
	})
	return err
}
