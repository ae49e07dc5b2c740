package login

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/messaging/verification"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/account"
	"github.com/kith-crm/kith/internal/tenant/session"
)

// A sign-up that is refused says how the address's real owner gets in.
var (
	errEmailInUse = fault.New(fault.Conflict,
		"This email address is already in use. If it is yours, log in, or reset the password to take it over.").
		On("email")
	errPhoneInUse = fault.New(fault.Conflict,
		"This phone number is already in use. If it is yours, log in, or sign up without it and tell the studio.").
		On("phone")
)

func inUse(medium contact.Medium) error {
	if medium == contact.Phone {
		return errPhoneInUse
	}
	return errEmailInUse
}

// A claim is the address that an applicant has to prove, if any, and the record that they get for it. An address
// that is on a child's record gets them none.
type claim struct {
	address contact.Address
	record  *customer.Customer
}

// claimOf looks for the applicant's email, and then their phone. It refuses an address that another login has.
func claimOf(tx *postgres.Tx, wanted *customer.Customer) (claim, error) {
	var (
		onChild claim
		refusal error
		refused uuid.UUID
	)
	for _, medium := range contact.Media {
		address, _ := wanted.Get(medium)
		record, err := optional(customer.ByAddress(tx, address))
		if err != nil {
			return claim{}, err
		}
		// After a refusal only the same record counts: staff may have given it the applicant's new number.
		if record == nil || refusal != nil && record.ID != refused {
			continue
		}
		isChild, err := record.IsChildOf(tx, wanted.FirstName)
		if err != nil {
			return claim{}, fmt.Errorf("look for guardians: %w", err)
		}
		free, err := claimable(tx, record, address)
		switch {
		case err != nil:
			return claim{}, err
		case isChild:
			onChild.address = cmp.Or(onChild.address, address)
		case free:
			return claim{address: address, record: record}, nil
		case refusal == nil:
			refusal, refused = inUse(medium), record.ID
		}
	}
	return onChild, refusal
}

// claimable reports whether the proof of one of a record's addresses gets the record.
func claimable(tx *postgres.Tx, record *customer.Customer, address contact.Address) (bool, error) {
	if record.AccountID == nil {
		return true, nil
	}
	l, err := customer.LoginOf(tx, record)
	if err != nil {
		return false, err
	}
	return l.Claims(address), nil
}

// isShared reports whether an account logs in both here and in another organisation.
func isShared(tx *postgres.Tx, login *account.Account) (bool, error) {
	here, err := optional(customer.LockByAccount(tx, login.ID))
	if err != nil || here == nil {
		return false, err
	}
	return login.UsedElsewhere(tx)
}

// admit finishes a sign-up, for which an address may have been proved. That proof is trusted if this organisation
// cannot have read it.
func (s *Service) admit(
	tx *postgres.Tx, form application, proved contact.Address, trusted bool,
) (session.Tokens, error) {
	record, err := takeRecord(tx, form.Applicant, proved)
	if err != nil {
		return session.Tokens{}, err
	}
	login, err := loginFor(tx, form, proved, trusted)
	if err != nil {
		return session.Tokens{}, err
	}
	return s.join(tx, form.Applicant, login, record, proved)
}

// takeRecord returns the record that a proved address gets, without the login that it may have had, or nil.
func takeRecord(tx *postgres.Tx, applicant Applicant, proved contact.Address) (*customer.Customer, error) {
	if proved.Value == "" {
		return nil, nil //nolint:nilnil // no record is a valid outcome
	}
	record, err := optional(customer.LockByAddress(tx, proved))
	if err != nil || record == nil {
		return nil, err
	}
	isChild, err := record.IsChildOf(tx, strings.TrimSpace(applicant.FirstName))
	if err != nil {
		return nil, fmt.Errorf("look for guardians: %w", err)
	}
	if isChild {
		return nil, customer.HandOverAddress(tx, record.ID, proved.Medium)
	}
	free, err := claimable(tx, record, proved)
	if err != nil {
		return nil, err
	}
	if !free {
		return nil, inUse(proved.Medium)
	}
	return customer.DetachLogin(tx, record.ID)
}

// vacate makes way for the owner of an address that has left a record, but is still that of the record's account.
// An email address takes the account along, so the record loses its login. A number leaves the account, unless
// another organisation knows it by that.
func vacate(tx *postgres.Tx, address contact.Address) error {
	holder, err := optional(account.ByAddress(tx, address))
	if err != nil || holder == nil {
		return err
	}
	l, err := optional(loginOfAccount(tx, holder.ID))
	if err != nil || l == nil || l.Accepts(address) {
		return err
	}
	if address.Medium == contact.Email {
		_, err := customer.DetachLogin(tx, l.Record.ID)
		return err
	}
	shared, err := holder.UsedElsewhere(tx)
	if err != nil || shared {
		return err
	}
	return holder.GiveUp(tx, contact.Phone)
}

// takeAccount returns the account of someone who has proved an address, and knows no password.
func takeAccount(tx *postgres.Tx, proved contact.Address, trusted bool) (*account.Account, error) {
	if err := vacate(tx, proved); err != nil {
		return nil, fmt.Errorf("free the address: %w", err)
	}
	login, err := account.ForProven(tx, proved)
	if err != nil {
		return nil, err
	}
	if err := login.LimitElsewhere(tx, proved, trusted); err != nil {
		return nil, fmt.Errorf("limit the account in other organisations: %w", err)
	}
	return login, nil
}

// loginFor returns the account of an applicant, with the password they chose.
func loginFor(tx *postgres.Tx, form application, proved contact.Address, trusted bool) (*account.Account, error) {
	wanted, err := form.Applicant.normalise(tx)
	if err != nil {
		return nil, err
	}
	email, _ := wanted.Get(contact.Email)
	known, err := optional(account.ByAddress(tx, email))
	if err != nil {
		return nil, fmt.Errorf("look up the login: %w", err)
	}
	if known != nil && known.PasswordHash != form.PasswordHash {
		if proved != email {
			return nil, errEmailInUse
		}
		login, err := takeAccount(tx, proved, trusted)
		if err != nil {
			return nil, err
		}
		return login, login.SetPassword(tx, form.PasswordHash)
	}

	// There is no such login, or the applicant knows its password.
	if err := vacate(tx, email); err != nil {
		return nil, fmt.Errorf("free the email address: %w", err)
	}
	if proved.Medium == contact.Phone {
		if err := vacate(tx, proved); err != nil {
			return nil, fmt.Errorf("free the phone number: %w", err)
		}
	}
	login, err := account.ByAddress(tx, email)
	if errors.Is(err, account.ErrNotFound) {
		login, err = account.Create(tx, wanted.Email, wanted.Phone, form.PasswordHash)
	}
	if err != nil || proved.Value == "" {
		return login, err
	}
	return login, login.Verify(tx, proved)
}

// link gives a record a login, which has proved at most one of its addresses.
func link(tx *postgres.Tx, c *customer.Customer, login *account.Account, proved contact.Address) {
	c.AccountID, c.EmailVerifiedAt, c.PhoneVerifiedAt = &login.ID, nil, nil
	if proved.Value != "" {
		c.Put(proved, &tx.Now)
	}
}

// join links a login to the record that it has proved its own, or to a new one, and logs it in.
func (s *Service) join(
	tx *postgres.Tx,
	applicant Applicant,
	login *account.Account,
	record *customer.Customer,
	proved contact.Address,
) (session.Tokens, error) {
	fill := func(c *customer.Customer) error {
		attribute(tx, c.ID)
		if err := applicant.fill(tx, c); err != nil {
			return err
		}
		link(tx, c, login, proved)
		if c.Email == "" && proved.Value == "" { // a parallel request has just taken it
			return errEmailInUse
		}
		return nil
	}
	var err error
	if record == nil {
		record, err = customer.CreateWith(tx, fill)
	} else {
		record, err = claimRecord(tx, record.ID, fill)
	}
	if err != nil {
		return session.Tokens{}, err
	}
	if err := applicant.recordChoices(tx, record.ID); err != nil {
		return session.Tokens{}, err
	}
	return s.startSession(tx, record, applicant.Device)
}

// claimRecord links a record that has no login. Nothing that an earlier one had begun survives.
func claimRecord(tx *postgres.Tx, id uuid.UUID, link func(*customer.Customer) error) (*customer.Customer, error) {
	if err := verification.CancelAll(tx, id); err != nil {
		return nil, err
	}
	if err := customer.ForgetLoginLimits(tx, id); err != nil {
		return nil, fmt.Errorf("forget the earlier login's limits: %w", err)
	}
	return customer.Modify(tx, id, "claimed", link)
}
