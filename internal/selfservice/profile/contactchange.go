package profile

import (
	"errors"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/messaging/verification"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/account"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Contacts lets customers change their email address or phone number. Their login follows only once the new
// address is verified.
type Contacts struct{ Codes verification.Codes }

// Request sends a code to a new address. The record keeps its old one until the code is entered.
func (s Contacts) Request(
	tx *postgres.Tx,
	customerID uuid.UUID,
	medium contact.Medium,
	input string,
) (contact.Address, error) {
	o, err := org.Current(tx)
	if err != nil {
		return contact.Address{}, err
	}
	address, err := contact.Parse(medium, input, o.Region)
	if err != nil {
		return contact.Address{}, err
	}
	c, err := customer.Lock(tx, customerID)
	if err != nil {
		return contact.Address{}, err
	}
	return address, s.Begin(tx, c, address)
}

// Begin sends a code to an address of a locked customer, in place of any change that was pending.
func (s Contacts) Begin(tx *postgres.Tx, c *customer.Customer, address contact.Address) error {
	if current, verifiedAt := c.Get(address.Medium); current == address && verifiedAt != nil {
		// Asking for the old address again is how a mistyped change is taken back.
		if err := verification.CancelLatest(tx, c.ID, verification.ContactChange, address.Medium); err != nil {
			return err
		}
		return postgres.CommitAnyway(fault.New(fault.Conflict, "This %s is already verified", address.Medium))
	}
	if err := tx.AsSystem(func() error { return checkFree(tx, c, address) }); err != nil {
		return err
	}
	if err := verification.CancelLatest(tx, c.ID, verification.ContactChange, address.Medium); err != nil {
		return err
	}
	if _, err := s.Codes.Issue(tx, verification.ContactChange, message.To(c, address), nil); err != nil {
		return err
	}
	return audit.Record(tx, audit.Change{
		Entity: "customer", Verb: "verification_requested", ID: c.ID, CustomerID: c.ID, Details: address,
	})
}

// checkFree refuses early what the unique indexes would refuse at verification.
func checkFree(tx *postgres.Tx, c *customer.Customer, address contact.Address) error {
	holder, err := customer.ByAddress(tx, address)
	if err != nil && !errors.Is(err, customer.ErrNotFound) {
		return err
	}
	if holder != nil && holder.ID != c.ID {
		return address.Medium.InUse()
	}
	return (&account.Account{ID: postgres.IDOf(c.AccountID)}).CheckFree(tx, address)
}

// Resend sends a new code: to the pending address, or else to the record's own if that is unverified.
func (s Contacts) Resend(tx *postgres.Tx, customerID uuid.UUID, medium contact.Medium) (contact.Address, error) {
	c, err := customer.Lock(tx, customerID)
	if err != nil {
		return contact.Address{}, err
	}
	v, err := verification.LockLatest(tx, c.ID, verification.ContactChange, medium)
	if errors.Is(err, verification.ErrNone) {
		address, _ := c.Get(medium)
		if address.Value == "" {
			return address, fault.Field(string(medium), "There is no %s to verify", medium)
		}
		return address, s.Begin(tx, c, address)
	}
	if err != nil {
		return contact.Address{}, err
	}
	secret, err := v.Open(tx)
	if err != nil {
		return contact.Address{}, err
	}
	return secret.To.Address, s.Codes.Resend(tx, v)
}

// VerifyContact checks a code. If it is right, the address becomes the record's and the login's, and the
// previous one is told.
func VerifyContact(
	tx *postgres.Tx,
	customerID uuid.UUID,
	medium contact.Medium,
	code string,
) (*customer.Customer, error) {
	c, err := customer.Lock(tx, customerID)
	if err != nil {
		return nil, err
	}
	v, err := verification.LockLatest(tx, c.ID, verification.ContactChange, medium)
	if err != nil {
		return nil, err
	}
	secret, err := v.Check(tx, code)
	if err != nil {
		return nil, err
	}
	address := secret.To.Address
	l, err := customer.LoginOf(tx, c)
	if err != nil {
		return nil, err
	}
	previous, _ := c.Get(medium)
	// The record may already show the new number; the login knows the last real one.
	known := l.Addresses()
	if used, _ := known.Get(medium); used.Value != "" {
		previous = used
	}
	c, err = customer.Modify(tx, c.ID, string(medium)+"_verified", func(c *customer.Customer) error {
		c.Put(address, &tx.Now)
		return nil
	})
	if err != nil {
		return nil, err
	}
	if err := message.LiftProved(tx, address.Value); err != nil {
		return nil, err
	}
	if err := l.Confirm(tx, medium); err != nil {
		return nil, err
	}
	err = tx.AsSystem(func() error { return l.Account.Verify(tx, address) })
	if err != nil || previous.Value == "" || previous == address {
		return c, err
	}
	return c, v.Notify(tx, message.Draft{
		To:       message.To(c, previous),
		Template: "contact_changed",
		Values:   message.Values{"address": address.Masked()},
	})
}

// PendingContact returns the addresses that await their code.
func PendingContact(tx *postgres.Tx, customerID uuid.UUID) ([]contact.Address, error) {
	pending, err := verification.AllPending(tx, customerID, verification.ContactChange)
	if err != nil {
		return nil, err
	}
	addresses := make([]contact.Address, len(pending))
	for i, v := range pending {
		secret, err := v.Open(tx)
		if err != nil {
			return nil, err
		}
		addresses[i] = secret.To.Address
	}
	return addresses, nil
}
