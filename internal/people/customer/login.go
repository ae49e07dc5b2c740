package customer

import (
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/account"
)

// A Login is an account as one record sees it. The account belongs to the person and staff cannot change it, but it
// opens the record only through addresses that the record has. Its methods are the rules for that.
type Login struct {
	Record  *Customer
	Account *account.Account

	limits loginLimits
	now    time.Time
}

// LoginOf returns a record's login with its account locked, or account.ErrNotFound. The actor may see the record.
func LoginOf(tx *postgres.Tx, c *Customer) (*Login, error) {
	if c.AccountID == nil {
		return nil, account.ErrNotFound
	}
	l := &Login{Record: c, now: tx.Now}
	err := tx.AsSystem(func() (err error) {
		if l.Account, err = account.Lock(tx, *c.AccountID); err != nil {
			return err
		}
		l.limits, err = limitsOf(tx, c.ID)
		return err
	})
	if err != nil {
		return nil, err
	}
	return l, nil
}

// Held reports whether the record stays shut until an address that Claims it is proved.
func (l *Login) Held() bool { return len(l.limits.Awaits) > 0 }

// Replaced reports whether staff have put another address, or none, in the place of the account's.
func (l *Login) Replaced(medium contact.Medium) bool {
	own, _ := l.Account.Get(medium)
	return slices.Contains(l.limits.Replaced, medium) && !l.Record.Has(own)
}

// OldPhoneUntil returns when the account's number stops counting, if the customer has changed it without confirming
// the new one and that time has not come yet.
func (l *Login) OldPhoneUntil() *time.Time {
	until := l.limits.OldPhoneUntil
	if until == nil || !l.now.Before(*until) || l.Account.Phone == l.Record.Phone {
		return nil
	}
	return until
}

// counts reports whether one of the account's addresses is on the record, or has only just left it.
func (l *Login) counts(address contact.Address) bool {
	justLeft := address.Medium == contact.Phone && l.OldPhoneUntil() != nil
	return l.Account.Has(address) && (l.Record.Has(address) || justLeft)
}

// Accepts reports whether an address names this login to someone who knows its password. That is any of the
// account's, unless it has left the record, and the email address that the record has had all along.
func (l *Login) Accepts(address contact.Address) bool {
	switch {
	case l.counts(address):
		return true
	case l.Replaced(address.Medium):
		return false
	case address.Medium == contact.Phone:
		return l.Account.Has(address) && l.limits.OldPhoneUntil == nil
	}
	return l.Account.Has(address) || l.Record.Has(address)
}

// Claimants returns the record's addresses whose holder gets the record by a code: those that staff have put in
// place of the login's, and those that a held login waits for. A dependent has none: theirs may be a parent's.
func (l *Login) Claimants() []contact.Address {
	if l.Record.Kind == Dependent {
		return nil
	}
	var all, claimants []contact.Address
	for _, medium := range contact.Media {
		address, _ := l.Record.Get(medium)
		if address.Value == "" {
			continue
		}
		all = append(all, address)
		if l.Replaced(medium) || slices.Contains(l.limits.Awaits, medium) {
			claimants = append(claimants, address)
		}
	}
	if l.Held() && claimants == nil { // staff have removed what it waited for
		return all
	}
	return claimants
}

// Claims reports whether an address is one of the Claimants.
func (l *Login) Claims(address contact.Address) bool { return slices.Contains(l.Claimants(), address) }

// Resets reports whether a code to an address may set a new password. An address that was only typed may be a
// mistake, so it does that only if it is the email address of a login that has proved nothing.
func (l *Login) Resets(address contact.Address) bool {
	if claims := l.Claims(address); claims || l.Held() {
		return claims
	}
	known := l.Addresses()
	if known.HasProved(address) {
		return true
	}
	return address.Medium == contact.Email && l.Record.Has(address) && !l.Record.Verified() && !known.Verified()
}

// Addresses returns the account's addresses that count here. Any other may have been given to another organisation,
// and is not for this one's staff to see.
func (l *Login) Addresses() (known contact.Points) {
	for _, medium := range contact.Media {
		if address, verifiedAt := l.Account.Get(medium); l.counts(address) {
			known.Put(address, verifiedAt)
		}
	}
	return known
}

// AlertAddress returns where to tell the customer what has happened to their login.
func (l *Login) AlertAddress() contact.Address {
	if known := l.Addresses(); known.Verified() || known.Email != "" {
		return known.Best()
	}
	return l.Record.Best()
}

// Confirm follows the proof of an address that is on the record, and now also the account's unless that has moved
// on by itself. It opens a held record. Social logins that were linked while the record was in doubt end.
func (l *Login) Confirm(tx *postgres.Tx, medium contact.Medium) error {
	return tx.AsSystem(func() error {
		if l.Held() || medium == contact.Email && slices.Contains(l.limits.Replaced, medium) {
			if err := l.Account.UnlinkAll(tx); err != nil {
				return fmt.Errorf("end the social logins: %w", err)
			}
		}
		l.limits.prove(medium)
		return l.limits.store(tx)
	})
}

// NoteEntry remembers that somebody has got in through a medium without the password. If staff replace that address,
// the login is held, whatever else it had proved before.
func (l *Login) NoteEntry(tx *postgres.Tx, medium contact.Medium) error {
	l.limits.EnteredBy = medium
	return l.limits.store(tx)
}

// DetachLogin takes a record's login away, and logs it out. The record stays as it is, and can be claimed again.
// The account goes with its last record.
func DetachLogin(tx *postgres.Tx, id uuid.UUID) (*Customer, error) {
	c, err := Lock(tx, id)
	if err != nil || c.AccountID == nil {
		return c, err
	}
	accountID := *c.AccountID
	c, err = Modify(tx, id, "login_detached", func(c *Customer) error {
		c.AccountID = nil
		return nil
	})
	if err != nil {
		return nil, err
	}
	return c, tx.AsSystem(func() error {
		if err := logOut(tx, id); err != nil {
			return err
		}
		if err := ForgetLoginLimits(tx, id); err != nil {
			return err
		}
		if _, err := account.Release(tx, accountID); err != nil {
			return fmt.Errorf("release the account: %w", err)
		}
		return nil
	})
}
