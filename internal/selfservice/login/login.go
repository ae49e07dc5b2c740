// Package login is how customers and staff get a session: sign-up, password, social login and reset.
//
// Its callers are not logged in yet, so their context names only the organisation (actor.AsSystem).
package login

import (
	"context"
	"errors"
	"net/netip"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/messaging/verification"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/device"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/ratelimit"
	"github.com/kith-crm/kith/internal/privacy/erasure"
	"github.com/kith-crm/kith/internal/selfservice/geoip"
	"github.com/kith-crm/kith/internal/tenant/account"
	"github.com/kith-crm/kith/internal/tenant/org"
	"github.com/kith-crm/kith/internal/tenant/password"
	"github.com/kith-crm/kith/internal/tenant/session"
)

var (
	errCredentials = fault.New(fault.Unauthenticated, "Invalid email, phone or password")
	errAddressGone = fault.New(fault.Unauthenticated,
		"This address no longer opens your account. Log in with the one that the studio has for you.")
)

// Service logs people in.
type Service struct {
	Places   geoip.Database
	DB       *postgres.DB
	Codes    verification.Codes
	Gate     *message.Gate
	Erasures *erasure.Service
	BaseURL  string
	// FailureRate limits wrong passwords for one login, and NetworkFailureRate those from one network.
	FailureRate, NetworkFailureRate ratelimit.Rate
}

// Identifier names a login by one of its addresses, as typed.
type Identifier struct {
	Email string `json:"email,omitempty"`
	Phone string `json:"phone,omitempty"`
}

func (id Identifier) address(tx *postgres.Tx) (contact.Address, error) {
	o, err := org.Current(tx)
	switch {
	case err != nil:
		return contact.Address{}, err
	case id.Email != "":
		return contact.Parse(contact.Email, id.Email, o.Region)
	case id.Phone != "":
		return contact.Parse(contact.Phone, id.Phone, o.Region)
	default:
		return contact.Address{}, fault.Field("email", "email or phone is required")
	}
}

// Customer logs a customer in with a password, on a device unless that is nil. If their address has to be proved
// first, it sends a code and refuses. See CodeAwaited.
func (s *Service) Customer(
	ctx context.Context,
	id Identifier,
	secret string,
	on *device.Registration,
) (session.Tokens, error) {
	var (
		address contact.Address
		checked = new(account.Account)
		erased  bool
	)
	err := s.DB.Tx(ctx, func(tx *postgres.Tx) (err error) {
		address, err = id.address(tx)
		if err != nil {
			return err
		}
		found, err := accountNamed(tx, address)
		if errors.Is(err, account.ErrNotFound) {
			erased, err = erasure.Suppresses(tx, address.Value)
			return err
		}
		if err != nil {
			return err
		}
		checked = found
		return nil
	})
	if err != nil {
		return session.Tokens{}, err
	}
	err = s.checkPassword(ctx, address.Value, checked.PasswordHash, secret)
	if errors.Is(err, errCredentials) && erased {
		return session.Tokens{}, account.ErrNotFound
	}
	if err != nil {
		return session.Tokens{}, err
	}
	return postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (session.Tokens, error) {
		l, err := loginOfAccount(tx, checked.ID)
		switch {
		case err != nil:
			return session.Tokens{}, err
		case l.Account.PasswordHash != checked.PasswordHash: // it was changed after it was checked
			return session.Tokens{}, errCredentials
		case l.Accepts(address) && !l.Held():
			return s.startSession(tx, l.Record, on)
		case l.Accepts(address), l.Claims(address):
			return session.Tokens{}, s.refuseForCode(tx, l, address, on)
		case l.Account.Has(address):
			return session.Tokens{}, errAddressGone
		}
		return session.Tokens{}, errCredentials
	})
}

// accountNamed returns the account that has an address, or else that of the record that has it.
func accountNamed(tx *postgres.Tx, address contact.Address) (*account.Account, error) {
	found, err := account.ByAddress(tx, address)
	if !errors.Is(err, account.ErrNotFound) {
		return found, err
	}
	c, err := optional(customer.ByAddress(tx, address))
	if err != nil {
		return nil, err
	}
	if c == nil || c.AccountID == nil {
		return nil, account.ErrNotFound
	}
	return account.Lock(tx, *c.AccountID)
}

// loginOfAccount returns an account's login in this organisation, or account.ErrNotFound. It locks the record, so
// that no session begins while staff are replacing an address.
func loginOfAccount(tx *postgres.Tx, accountID uuid.UUID) (*customer.Login, error) {
	c, err := customer.LockByAccount(tx, accountID)
	if errors.Is(err, customer.ErrNotFound) {
		return nil, account.ErrNotFound
	}
	if err != nil {
		return nil, err
	}
	return customer.LoginOf(tx, c)
}

// startSession is the last step of every way in for a customer.
func (s *Service) startSession(tx *postgres.Tx, c *customer.Customer, on *device.Registration) (session.Tokens, error) {
	attribute(tx, c.ID)
	if on == nil {
		return session.StartForCustomer(tx, c.ID, uuid.Nil)
	}
	d, err := device.LogIn(tx, c.ID, *on)
	if err != nil {
		return session.Tokens{}, err
	}
	tokens, err := session.StartForCustomer(tx, c.ID, d.ID)
	if err != nil {
		return session.Tokens{}, err
	}
	tokens.NeedsPushToken = !d.HasPushToken()
	return tokens, nil
}

// attribute makes the transaction's audit entries name the customer.
func attribute(tx *postgres.Tx, customerID uuid.UUID) {
	tx.Actor.Kind, tx.Actor.ID = actor.KindCustomer, customerID
}

// checkPassword counts failures only. It looks at the count again after a success, so that in a burst
// of parallel guesses those past the limit get the same answer whether they are right or wrong.
func (s *Service) checkPassword(ctx context.Context, login, hash, secret string) error {
	db := s.DB.Unscoped(ctx)
	perLogin := s.failures(login)
	perNetwork := s.NetworkFailureRate.Of("failed logins", Network(ctx))
	check := func() error {
		if err := perLogin.Check(db); err != nil {
			return err
		}
		return perNetwork.Check(db)
	}
	if err := check(); err != nil {
		return err
	}
	matches, err := password.Matches(ctx, hash, secret)
	if err != nil {
		return err
	}
	if matches {
		return check()
	}
	// A failure counts against the network even if the login is over its limit.
	loginErr := perLogin.Take(db)
	networkErr := perNetwork.Take(db)
	if loginErr != nil {
		return loginErr
	}
	if networkErr != nil {
		return networkErr
	}
	return errCredentials
}

func (s *Service) failures(login string) ratelimit.Counter {
	return s.FailureRate.Of("failed logins", login)
}

// Network returns what rate limits treat as one caller: an IPv4 address, or an IPv6 /64.
func Network(ctx context.Context) string {
	ip := actor.OriginFrom(ctx).IP
	if ip.Is6() {
		return netip.PrefixFrom(ip, 64).Masked().String()
	}
	return ip.String()
}
