// Package account holds logins. An account is global, and is linked to at most one customer record
// per organisation. Only its owner changes it; what staff do to a record never reaches it. A sandbox has
// accounts of its own, which the policies keep apart.
//
// Everything here runs as the system, because no other role may read the tables.
package account

import (
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm/clause"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/session"
)

var goesWithLastRecord = []datamap.Erase{
	datamap.Elsewhere("Release deletes it with its last customer record, as soon as the erasure is requested"),
}

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{{
	Name:  "accounts",
	Owner: "id = (SELECT account_id FROM customers c WHERE c.id = ?)",
	Export: datamap.Export{
		Section: "login", Single: true, Omit: []string{"password_hash", "realm"}, Foreign: foreignColumns,
	},
	Erase: goesWithLastRecord,
	Merge: datamap.Stay,
}, {
	Name:   "account_identities",
	Owner:  "account_id = (SELECT c.account_id FROM customers c WHERE c.id = ?)",
	Export: datamap.Export{Section: "social_logins", Omit: []string{"realm"}},
	Erase:  goesWithLastRecord,
	Merge:  datamap.Stay,
}}}

// ErrNotFound means that nobody logs in with the given address.
var ErrNotFound = fault.New(fault.Unauthenticated, "Account not found. Please register.")

var refusals = postgres.Refusals{"accounts_email": contact.Email.InUse(), "accounts_phone": contact.Phone.InUse()}

// Account is one person's login.
type Account struct {
	ID uuid.UUID `json:"id"`
	contact.Points
	PasswordHash string    `json:"password_hash"` // empty for social login only
	CreatedAt    time.Time `json:"created_at"`
	UpdatedAt    time.Time `json:"updated_at"`
}

// Lock returns an account, locked.
func Lock(tx *postgres.Tx, id uuid.UUID) (*Account, error) {
	return postgres.One[Account](tx.Locked().Where("id = ?", id), ErrNotFound)
}

// ByAddress returns the account that logs in with an address, locked.
func ByAddress(tx *postgres.Tx, address contact.Address) (*Account, error) {
	column := string(address.Medium)
	return postgres.One[Account](tx.Locked().Where(column+" = ? AND "+column+" <> ''", address.Value), ErrNotFound)
}

// Create makes an account whose addresses are not verified. A phone number that another account
// logs in with is left out until it is verified.
func Create(tx *postgres.Tx, email, phone, passwordHash string) (*Account, error) {
	_, err := ByAddress(tx, contact.Address{Medium: contact.Phone, Value: phone})
	switch {
	case err == nil:
		phone = ""
	case !errors.Is(err, ErrNotFound):
		return nil, fmt.Errorf("look up the phone number: %w", err)
	}
	a := &Account{ID: postgres.NewID(), Points: contact.Points{Email: email, Phone: phone}, PasswordHash: passwordHash}
	return a, refusals.Explain(tx.Create(a).Error)
}

// SetPassword stores a new password and ends the account's other sessions.
func (a *Account) SetPassword(tx *postgres.Tx, hash string) error {
	a.PasswordHash = hash
	if err := tx.Rewrite(a); err != nil {
		return fmt.Errorf("store the password: %w", err)
	}
	return session.EndOthersOfAccount(tx, a.ID)
}

// CheckFree refuses an address that the account could not take even by verifying it: one that another
// account has verified, or cannot log in without.
func (a *Account) CheckFree(tx *postgres.Tx, address contact.Address) error {
	_, err := a.unverifiedHolder(tx, address)
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	return err
}

// unverifiedHolder returns the other account that has an address but has not verified it, and can log in without it.
func (a *Account) unverifiedHolder(tx *postgres.Tx, address contact.Address) (*Account, error) {
	other, err := ByAddress(tx, address)
	if err != nil {
		return nil, err
	}
	if other.ID == a.ID {
		return nil, ErrNotFound
	}
	if _, verifiedAt := other.Get(address.Medium); verifiedAt != nil || address == other.Best() {
		return nil, address.Medium.InUse()
	}
	return other, nil
}

// Verify makes an address that the owner has proved the one they log in with.
func (a *Account) Verify(tx *postgres.Tx, address contact.Address) error {
	other, err := a.unverifiedHolder(tx, address)
	if err != nil && !errors.Is(err, ErrNotFound) {
		return err
	}
	if other != nil {
		if err := other.GiveUp(tx, address.Medium); err != nil {
			return fmt.Errorf("take the address from the other account: %w", err)
		}
	}
	a.Put(address, &tx.Now)
	return refusals.Explain(tx.Rewrite(a))
}

// ForProven returns the account of someone who has proved an address without knowing any password.
// Someone else may have entered that address earlier without proving it. They must lose all access through it.
func ForProven(tx *postgres.Tx, address contact.Address) (*Account, error) {
	a, err := ByAddress(tx, address)
	if err != nil && !errors.Is(err, ErrNotFound) {
		return nil, fmt.Errorf("look up the address: %w", err)
	}
	switch {
	case a != nil && a.HasProved(address):
	case a != nil && address.Medium == contact.Email && !a.Verified():
		a.Phone = ""
		if err := a.SetPassword(tx, ""); err != nil {
			return nil, err
		}
	default:
		a, err = Create(tx, "", "", "")
		if err != nil {
			return nil, fmt.Errorf("create the account: %w", err)
		}
	}
	return a, a.Verify(tx, address)
}

// GiveUp takes an address from the account.
func (a *Account) GiveUp(tx *postgres.Tx, medium contact.Medium) error {
	a.Put(contact.Address{Medium: medium}, nil)
	return tx.Rewrite(a)
}

// Identity links an account to a login at an OpenID Connect provider.
type Identity struct {
	Issuer    string    `json:"issuer"`
	Subject   string    `json:"subject"`
	AccountID uuid.UUID `json:"account_id"`
}

// TableName implements GORM's Tabler.
func (Identity) TableName() string { return "account_identities" }

// ByIdentity returns the account that a provider's user logs in to, locked.
func ByIdentity(tx *postgres.Tx, issuer, subject string) (*Account, error) {
	const linked = "id = (SELECT account_id FROM account_identities WHERE issuer = ? AND subject = ?)"
	return postgres.One[Account](tx.Locked().Where(linked, issuer, subject), ErrNotFound)
}

// Link lets a provider's user log in to the account, unless they already log in to another.
func (a *Account) Link(tx *postgres.Tx, issuer, subject string) error {
	identity := &Identity{Issuer: issuer, Subject: subject, AccountID: a.ID}
	return tx.Clauses(clause.OnConflict{DoNothing: true}).Create(identity).Error
}

// UnlinkAll ends the account's social logins. Each comes back when its owner proves the email address again.
func (a *Account) UnlinkAll(tx *postgres.Tx) error {
	return tx.Delete(&Identity{}, "account_id = ?", a.ID).Error
}
