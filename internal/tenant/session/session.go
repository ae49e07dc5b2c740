// Package session keeps people logged in. A session is a row: deleting it stops both of its tokens
// on the next request, whichever process serves that.
package session

import (
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{{
	Name:   "sessions",
	Export: datamap.Export{Section: "sessions", Omit: []string{"serial", "staff_id"}, Sealed: []string{"origin"}},
	Erase:  []datamap.Erase{datamap.Delete(datamap.DeleteSessions)},
	Merge:  datamap.Drop,
	Hide:   EndAllOfCustomer,
}}}

// idleLifetime is how long a session lasts without a refresh.
const idleLifetime = 30 * 24 * time.Hour

var errEnded = fault.New(fault.Unauthenticated, "This session has ended. Please log in again.")

// Session is one login of a customer or a staff member.
type Session struct {
	ID           uuid.UUID
	CustomerID   *uuid.UUID
	StaffID      *uuid.UUID
	DeviceID     *uuid.UUID
	Serial       uint32
	Origin       []byte
	CreatedAt    time.Time
	LastActiveAt time.Time
	ExpiresAt    time.Time
}

// StartForCustomer logs a customer in, on one of their devices unless deviceID is uuid.Nil.
func StartForCustomer(tx *postgres.Tx, customerID, deviceID uuid.UUID) (Tokens, error) {
	origin, err := vault.Seal(tx, customerID, actor.OriginFrom(tx.Context()))
	if err != nil {
		return Tokens{}, err
	}
	return start(tx, &Session{CustomerID: &customerID, DeviceID: postgres.NullID(deviceID), Origin: origin})
}

// StartForStaff logs a staff member in.
func StartForStaff(tx *postgres.Tx, staffID uuid.UUID) (Tokens, error) {
	origin, err := vault.Seal(tx, uuid.Nil, actor.OriginFrom(tx.Context()))
	if err != nil {
		return Tokens{}, err
	}
	return start(tx, &Session{StaffID: &staffID, Origin: origin})
}

func start(tx *postgres.Tx, s *Session) (Tokens, error) {
	s.ID, s.CreatedAt = postgres.NewID(), tx.RealNow
	s.LastActiveAt, s.ExpiresAt = tx.RealNow, tx.RealNow.Add(idleLifetime)
	if err := tx.Create(s).Error; err != nil {
		return Tokens{}, err
	}
	return s.tokens(tx)
}

// End ends the actor's own session.
func End(tx *postgres.Tx) error { return tx.Delete(&Session{}, "id = ?", tx.Actor.SessionID).Error }

// AllOfCustomer returns a customer's live sessions, the most recently used first.
func AllOfCustomer(tx *postgres.Tx, customerID uuid.UUID) ([]Session, error) {
	return postgres.All[Session](
		tx.Where("customer_id = ? AND expires_at > ?", customerID, tx.RealNow).Order("last_active_at DESC"),
	)
}

// AllOfStaff is AllOfCustomer for a staff member.
func AllOfStaff(tx *postgres.Tx, staffID uuid.UUID) ([]Session, error) {
	return postgres.All[Session](
		tx.Where("staff_id = ? AND expires_at > ?", staffID, tx.RealNow).Order("last_active_at DESC"),
	)
}

// EndOneOfStaff is EndOne for a staff member.
func EndOneOfStaff(tx *postgres.Tx, staffID, id uuid.UUID) (bool, error) {
	result := tx.Delete(&Session{}, "staff_id = ? AND id = ?", staffID, id)
	return result.RowsAffected > 0, result.Error
}

// Attach makes the actor's own session belong to one of their devices. One that already has a device
// keeps it, so that logging that device out still ends the session.
func Attach(tx *postgres.Tx, deviceID uuid.UUID) error {
	const attach = "UPDATE sessions SET device_id = ? WHERE id = ? AND device_id IS NULL"
	return tx.Exec(attach, deviceID, tx.Actor.SessionID).Error
}

// EndOne ends one of a customer's sessions, and reports whether there was one.
func EndOne(tx *postgres.Tx, customerID, id uuid.UUID) (bool, error) {
	result := tx.Delete(&Session{}, "customer_id = ? AND id = ?", customerID, id)
	return result.RowsAffected > 0, result.Error
}

// EndAllOfDevice ends every session on a device that the actor may see.
func EndAllOfDevice(tx *postgres.Tx, deviceID uuid.UUID) error {
	return tx.AsSystem(func() error { return tx.Delete(&Session{}, "device_id = ?", deviceID).Error })
}

// EndAllOfCustomer ends every session of a customer.
func EndAllOfCustomer(tx *postgres.Tx, customerID uuid.UUID) error {
	return tx.Delete(&Session{}, "customer_id = ?", customerID).Error
}

// EndOthersOfStaff ends a staff member's sessions, except for the actor's own.
func EndOthersOfStaff(tx *postgres.Tx, staffID uuid.UUID) error {
	return tx.AsSystem(func() error {
		return tx.Delete(&Session{}, "staff_id = ? AND id <> ?", staffID, tx.Actor.SessionID).Error
	})
}

// EndOthersOfAccount ends an account's sessions in every organisation, except for the actor's own.
// It runs as the system.
func EndOthersOfAccount(tx *postgres.Tx, accountID uuid.UUID) error {
	return tx.Exec("SELECT end_account_sessions(?, ?)", accountID, tx.Actor.SessionID).Error
}

// Purge deletes the sessions that have expired.
func Purge(tx *postgres.Tx) (int64, error) {
	result := tx.Delete(&Session{}, "expires_at <= ?", tx.RealNow)
	return result.RowsAffected, result.Error
}
