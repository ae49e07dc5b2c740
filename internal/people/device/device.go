// Package device keeps the phones and tablets on which a customer uses the app, and their push tokens.
package device

import (
	"errors"
	"regexp"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{{
	Name:   "devices",
	Export: datamap.Export{Section: "devices", Omit: []string{"fcm_token", "apns_token"}},
	Erase:  []datamap.Erase{datamap.Delete(datamap.DeleteSessions)},
	Merge:  datamap.Drop, // with the source's sessions; each registers again at its next login
	Hide: func(tx *postgres.Tx, customerID uuid.UUID) error {
		return tx.Delete(&Device{}, "customer_id = ?", customerID).Error
	},
}}}

// ErrNotFound means that the customer has no such device.
var ErrNotFound = fault.New(fault.NotFound, "Device not found")

// Status is where a device stands.
type Status string

// The statuses. Only an active device counts towards the limit and gets pushes.
const (
	Active       Status = "active"
	LoggedOut    Status = "logged_out"   // its next login makes it active again
	Unregistered Status = "unregistered" // logins from it are refused until it is registered again
)

// Device is one installation of the app.
type Device struct {
	ID           uuid.UUID `json:"id"`
	CustomerID   uuid.UUID `json:"-"`
	DeviceID     string    `json:"device_id"`
	Name         string    `json:"device_name"`
	Platform     string    `json:"platform"`
	OSVersion    string    `json:"os_version"`
	AppVersion   string    `json:"app_version"`
	FCMToken     string    `json:"-" gorm:"column:fcm_token"`
	APNsToken    string    `json:"-" gorm:"column:apns_token"`
	Status       Status    `json:"status" enum:"active,logged_out,unregistered"`
	LastActiveAt time.Time `json:"last_active_at"`
	CreatedAt    time.Time `json:"created_at"`
	UpdatedAt    time.Time `json:"updated_at"`
}

var rows = audit.Rows[Device]{
	Entity: "device", Missing: ErrNotFound,
	IDs: func(d *Device) (uuid.UUID, uuid.UUID) { return d.ID, d.CustomerID },
}

// HasPushToken reports whether a push could reach the device.
func (d *Device) HasPushToken() bool { return d.FCMToken != "" || d.APNsToken != "" }

// PushTokens is a partial update of a device's push tokens.
type PushTokens struct {
	FCMToken  patch.Field[string] `json:"fcm_token,omitempty"`
	APNsToken patch.Field[string] `json:"apns_token,omitempty"`
}

// Changes is a partial update.
type Changes struct {
	Name       patch.Field[string] `json:"device_name,omitempty"`
	Platform   patch.Field[string] `json:"platform,omitempty" doc:"Such as iOS or Android"`
	OSVersion  patch.Field[string] `json:"os_version,omitempty"`
	AppVersion patch.Field[string] `json:"app_version,omitempty"`
	PushTokens
}

func (ch Changes) apply(d *Device) error {
	return fault.First(
		patch.Parse(ch.Name, &d.Name, text.Line("device_name", 200)),
		patch.Parse(ch.Platform, &d.Platform, text.Line("platform", 50)),
		patch.Parse(ch.OSVersion, &d.OSVersion, text.Line("os_version", 100)),
		patch.Parse(ch.AppVersion, &d.AppVersion, text.Line("app_version", 100)),
		patch.Parse(ch.FCMToken, &d.FCMToken, token("fcm_token")),
		patch.Parse(ch.APNsToken, &d.APNsToken, token("apns_token")),
	)
}

var tokenForm = regexp.MustCompile(`^[!-~]{0,1000}$`)

func token(field string) func(string) (string, error) {
	return func(value string) (string, error) {
		value = strings.TrimSpace(value)
		if !tokenForm.MatchString(value) {
			return "", fault.Field(field, "%s must be at most 1000 ASCII characters, without spaces", field)
		}
		return value, nil
	}
}

// Find returns a customer's registered device by Kith's ID or by the app's own.
func Find(tx *postgres.Tx, customerID uuid.UUID, reference string) (*Device, error) {
	id, _ := uuid.Parse(reference)
	query := tx.Where("customer_id = ? AND (id = ? OR device_id = ?) AND status <> ?",
		customerID, id, reference, Unregistered)
	return postgres.One[Device](query, ErrNotFound)
}

// Current returns the device that the actor's session belongs to.
func Current(tx *postgres.Tx) (*Device, error) {
	query := tx.Where("id = (SELECT s.device_id FROM sessions s WHERE s.id = ?)", tx.Actor.SessionID)
	return postgres.One[Device](query, ErrNotFound)
}

// CurrentOrEmpty is Current for a caller to whom a session without a device is no error.
func CurrentOrEmpty(tx *postgres.Tx) (*Device, error) {
	d, err := Current(tx)
	if errors.Is(err, ErrNotFound) {
		return new(Device), nil
	}
	return d, err
}

// Update changes a registered device.
func Update(tx *postgres.Tx, id uuid.UUID, changes Changes) (*Device, error) {
	return rows.Modify(tx, id, "updated", func(d *Device) error {
		if d.Status == Unregistered {
			return ErrNotFound
		}
		d.LastActiveAt = tx.Now
		if err := changes.apply(d); err != nil {
			return err
		}
		return takeTokens(tx, d)
	})
}

// takeTokens makes a device the only holder of its tokens, so that the next user of a phone does not
// get the previous one's pushes.
func takeTokens(tx *postgres.Tx, d *Device) error {
	if !d.HasPushToken() {
		return nil
	}
	return tx.AsSystem(func() error {
		//nolint:forbidigo // hot path: every registration of a device
		return tx.Later(`
			UPDATE devices SET fcm_token = '', apns_token = ''
			WHERE id <> $1 AND (fcm_token = $2 AND fcm_token <> '' OR apns_token = $3 AND apns_token <> '')`,
			d.ID, d.FCMToken, d.APNsToken)
	})
}

// Reachable returns the devices that get a customer's pushes.
func Reachable(tx *postgres.Tx, customerID uuid.UUID) ([]Device, error) {
	query := tx.Where("customer_id = ? AND status = ? AND (fcm_token <> '' OR apns_token <> '')", customerID, Active)
	return postgres.All[Device](query.Order("id"))
}

// RetireToken forgets a token that its push service has declared dead. One that has replaced it since stays.
func RetireToken(tx *postgres.Tx, id uuid.UUID, dead string) error {
	return tx.Exec(`
		UPDATE devices SET updated_at = ?,
			fcm_token = coalesce(nullif(fcm_token, ?), ''), apns_token = coalesce(nullif(apns_token, ?), '')
		WHERE id = ?`, tx.Now, dead, dead, id).Error
}
