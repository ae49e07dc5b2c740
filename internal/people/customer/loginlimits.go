package customer

import (
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/account"
	"github.com/kith-crm/kith/internal/tenant/session"
)

var loginLimitsData = datamap.Personal(
	"login_limits", datamap.Export{Section: "login_limits", Single: true}, datamap.Drop, // see MergeLogin
)

// oldPhoneGrace is how long a number counts after its owner has changed it without confirming the new one.
const oldPhoneGrace = 7 * 24 * time.Hour

// loginLimits is what stands between a login and its record. Most records have none.
type loginLimits struct {
	CustomerID uuid.UUID
	// Awaits holds the login, until one of these addresses of the record is proved.
	Awaits postgres.Array[contact.Medium]
	// Replaced lists the addresses that staff have changed or removed.
	Replaced postgres.Array[contact.Medium]
	// EnteredBy is the one medium that whoever last got in without the password is known to hold.
	EnteredBy     contact.Medium
	OldPhoneUntil *time.Time
}

func limitsOf(tx *postgres.Tx, customerID uuid.UUID) (loginLimits, error) {
	found, err := postgres.All[loginLimits](tx.Raw(`
		SELECT customer_id, awaits, replaced, entered_by, old_phone_until
		FROM login_limits WHERE customer_id = ? FOR UPDATE`, customerID))
	if err != nil {
		return loginLimits{}, fmt.Errorf("read the login's limits: %w", err)
	}
	if len(found) == 0 {
		return loginLimits{CustomerID: customerID}, nil
	}
	return found[0], nil
}

// store also logs a held login out.
func (l *loginLimits) store(tx *postgres.Tx) error {
	if len(l.Awaits)+len(l.Replaced) == 0 && l.EnteredBy == "" && l.OldPhoneUntil == nil {
		return ForgetLoginLimits(tx, l.CustomerID)
	}
	err := tx.Exec(`
		INSERT INTO login_limits (customer_id, awaits, replaced, entered_by, old_phone_until) VALUES (?, ?, ?, ?, ?)
		ON CONFLICT (org_id, customer_id) DO UPDATE SET awaits = excluded.awaits, replaced = excluded.replaced,
			entered_by = excluded.entered_by, old_phone_until = excluded.old_phone_until`,
		l.CustomerID, l.Awaits, l.Replaced, l.EnteredBy, l.OldPhoneUntil).Error
	if err != nil {
		return fmt.Errorf("store the login's limits: %w", err)
	}
	if len(l.Awaits) == 0 {
		return nil
	}
	return logOut(tx, l.CustomerID)
}

// ForgetLoginLimits is for a record that loses its login, or gets another. It runs as the system.
func ForgetLoginLimits(tx *postgres.Tx, customerID uuid.UUID) error {
	return tx.Exec("DELETE FROM login_limits WHERE customer_id = ?", customerID).Error
}

// logOut ends a record's sessions, and the pushes to its devices.
func logOut(tx *postgres.Tx, customerID uuid.UUID) error {
	if err := session.EndAllOfCustomer(tx, customerID); err != nil {
		return fmt.Errorf("end the sessions: %w", err)
	}
	const pushes = "UPDATE devices SET status = 'logged_out' WHERE customer_id = ? AND status = 'active'"
	return tx.Exec(pushes, customerID).Error
}

func changeLimits(tx *postgres.Tx, customerID uuid.UUID, change func(*loginLimits)) error {
	return tx.AsSystem(func() error {
		limits, err := limitsOf(tx, customerID)
		if err != nil {
			return err
		}
		change(&limits)
		return limits.store(tx)
	})
}

// hold shuts the record until its email address or its verified number is proved. A number that was only typed does
// not do: it may be that of a stranger who has signed up with the email address.
func (l *loginLimits) hold(record contact.Points) {
	if len(l.Awaits) > 0 {
		return
	}
	l.Awaits = []contact.Medium{contact.Email}
	if record.PhoneVerifiedAt != nil {
		l.Awaits = contact.Media
	}
}

func without(media []contact.Medium, medium contact.Medium) []contact.Medium {
	return slices.DeleteFunc(slices.Clone(media), func(m contact.Medium) bool { return m == medium })
}

func (l *loginLimits) prove(medium contact.Medium) {
	l.Awaits, l.Replaced = nil, without(l.Replaced, medium)
	if l.EnteredBy != medium {
		l.EnteredBy = ""
	}
	if medium == contact.Phone {
		l.OldPhoneUntil = nil
	}
}

// departed lists the media whose address has left a record for one that nobody has proved, or for none.
func departed(before, after contact.Points) (media []contact.Medium) {
	for _, medium := range contact.Media {
		old, _ := before.Get(medium)
		if address, verifiedAt := after.Get(medium); old.Value != "" && address != old && verifiedAt == nil {
			media = append(media, medium)
		}
	}
	return media
}

// replace follows a change of addresses by staff. The login is held if whoever knows its password may have got that
// through an old address, and has proved no other.
func (l *loginLimits) replace(before, after contact.Points) {
	for _, medium := range departed(before, after) {
		l.Replaced = append(without(l.Replaced, medium), medium)
		if medium == contact.Phone {
			l.OldPhoneUntil = nil
		}
		_, verifiedAt := before.Get(medium)
		couldReset := medium == contact.Email || verifiedAt != nil
		if l.EnteredBy == medium || couldReset && !after.Verified() {
			l.hold(after)
		}
	}
}

// changeOwnPhone follows a customer's change to a number that they have not confirmed. Further changes do not give the
// old one more time.
func (l *loginLimits) changeOwnPhone(now time.Time) {
	switch {
	case slices.Contains(l.Replaced, contact.Phone):
		l.Replaced, l.OldPhoneUntil = without(l.Replaced, contact.Phone), &now
	case l.OldPhoneUntil == nil:
		l.OldPhoneUntil = new(now.Add(oldPhoneGrace))
	}
}

// followAddresses limits a record's login after any change to the record.
func (c *Customer) followAddresses(tx *postgres.Tx, before *Customer) error {
	if c.AccountID == nil || postgres.IDOf(before.AccountID) != *c.AccountID {
		return nil
	}
	if tx.Actor.Role == actor.Customer && c.Phone != before.Phone && c.PhoneVerifiedAt == nil {
		return changeLimits(tx, c.ID, func(l *loginLimits) { l.changeOwnPhone(tx.Now) })
	}
	if len(departed(before.Points, c.Points)) == 0 {
		return nil
	}
	return changeLimits(tx, c.ID, func(l *loginLimits) { l.replace(before.Points, c.Points) })
}

// shared lists the media in which a record has the address that some data names.
func (c *Customer) shared(named contact.Points) (media []contact.Medium) {
	for _, medium := range contact.Media {
		if address, _ := named.Get(medium); c.Has(address) {
			media = append(media, medium)
		}
	}
	return media
}

// LoginUnproved reports whether a record has a login that has not shown that it is the person whom some data is about.
// It must have proved one of the addresses that the data shares with the record or, if there are none, any address.
func (c *Customer) LoginUnproved(named contact.Points) bool {
	if c.AccountID == nil {
		return false
	}
	shared := c.shared(named)
	if shared == nil {
		return !c.Verified()
	}
	return !slices.ContainsFunc(shared, func(medium contact.Medium) bool {
		_, verifiedAt := c.Get(medium)
		return verifiedAt != nil
	})
}

// HoldUnprovedLogin keeps data from outside, such as an import's, from a login that is LoginUnproved: that is logged
// out, and gets back in with a code. For a dependent it does the same to their guardians. Call it with the locked
// record as it was before the data came, and the addresses that the data names, if any.
func HoldUnprovedLogin(tx *postgres.Tx, c *Customer, named contact.Points) error {
	if c.Kind == Dependent {
		if err := holdUnprovedGuardians(tx, c.ID); err != nil {
			return err
		}
	}
	if !c.LoginUnproved(named) {
		return nil
	}
	return changeLimits(tx, c.ID, func(l *loginLimits) {
		if shared := c.shared(named); shared != nil {
			l.Awaits = shared
		}
		l.hold(c.Points)
	})
}

// holdUnprovedGuardians holds the logins that see some records as their guardians, and have proved no address.
func holdUnprovedGuardians(tx *postgres.Tx, dependentIDs ...uuid.UUID) error {
	return tx.AsSystem(func() error {
		const ofDependents = "id IN (SELECT guardian_id FROM guardianships WHERE customer_id = ANY (?))"
		guardians, err := postgres.All[Customer](tx.Locked().
			Where(ofDependents, postgres.Array[uuid.UUID](dependentIDs)).
			Where("account_id IS NOT NULL AND email_verified_at IS NULL AND phone_verified_at IS NULL").Order("id"))
		if err != nil {
			return fmt.Errorf("lock the guardians: %w", err)
		}
		for _, g := range guardians {
			if err := changeLimits(tx, g.ID, func(l *loginLimits) { l.hold(g.Points) }); err != nil {
				return err
			}
		}
		return nil
	})
}

// MergeLogin gives the record that two become the limits of the login that it keeps, before anything else has moved.
// What another login has proved is no proof for this one. It reports whether the login is held, and runs as the system.
func MergeLogin(tx *postgres.Tx, source, target, merged *Customer) (held bool, err error) {
	if err := holdUnprovedGuardians(tx, source.ID, target.ID); err != nil {
		return false, err
	}
	if merged.AccountID == nil {
		return false, nil
	}
	holder := target
	if postgres.IDOf(target.AccountID) != *merged.AccountID {
		holder = source
	}
	for _, medium := range contact.Media {
		if address, _ := merged.Get(medium); !holder.Has(address) {
			merged.Put(address, nil)
		}
	}
	limits, err := limitsOf(tx, holder.ID)
	if err != nil {
		return false, err
	}
	limits.CustomerID = target.ID
	limits.replace(holder.Points, merged.Points)
	if merged.LoginUnproved(contact.Points{}) {
		limits.hold(merged.Points)
	}
	return len(limits.Awaits) > 0, limits.store(tx)
}

// RestoreLogin holds a restored record's login if somebody may have taken its account over in the meantime.
func RestoreLogin(tx *postgres.Tx, c *Customer, was *account.Snapshot) error {
	if c.AccountID == nil {
		return nil
	}
	outdated, err := was.Outdated(tx, *c.AccountID)
	if err != nil || !outdated {
		return err
	}
	return changeLimits(tx, c.ID, func(l *loginLimits) { l.hold(c.Points) })
}
