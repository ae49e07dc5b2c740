package login

import (
	"context"
	"errors"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/messaging/verification"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/account"
	"github.com/kith-crm/kith/internal/tenant/password"
	"github.com/kith-crm/kith/internal/tenant/staff"
)

// ChangePassword gives the logged-in customer or staff member a new password, and ends their other sessions.
func (s *Service) ChangePassword(ctx context.Context, current, next string) error {
	who := actor.From(ctx)
	if who.Kind == actor.KindAPIKey {
		return fault.New(fault.Forbidden, "An API key has no password")
	}
	hash, err := password.Hash(ctx, "new_password", next)
	if err != nil {
		return err
	}
	if who.Kind == actor.KindCustomer {
		return s.changeCustomerPassword(ctx, who.ID, current, hash)
	}
	return s.changeStaffPassword(ctx, who.ID, current, hash)
}

func (s *Service) changeCustomerPassword(ctx context.Context, id uuid.UUID, current, nextHash string) error {
	var (
		c     *customer.Customer
		login *account.Account
	)
	err := s.asSystem(ctx, func(tx *postgres.Tx) (err error) {
		c, err = customer.Get(tx, id)
		if err != nil {
			return err
		}
		login, err = account.Lock(tx, postgres.IDOf(c.AccountID))
		return err
	})
	if err != nil {
		return err
	}
	if err := s.checkCurrentPassword(ctx, id, login.PasswordHash, current); err != nil {
		return err
	}
	return s.asSystem(ctx, func(tx *postgres.Tx) error { return setPassword(tx, c, nextHash) })
}

func (s *Service) changeStaffPassword(ctx context.Context, id uuid.UUID, current, nextHash string) error {
	var member *staff.Member
	err := s.asSystem(ctx, func(tx *postgres.Tx) (err error) {
		member, err = staff.Get(tx, id)
		return err
	})
	if err != nil {
		return err
	}
	if err := s.checkCurrentPassword(ctx, id, member.PasswordHash, current); err != nil {
		return err
	}
	return s.asSystem(ctx, func(tx *postgres.Tx) error {
		_, err := staff.Update(tx, id, staff.Changes{PasswordHash: patch.To(nextHash)})
		return err
	})
}

func (s *Service) checkCurrentPassword(ctx context.Context, id uuid.UUID, hash, current string) error {
	err := s.checkPassword(ctx, id.String(), hash, current)
	if errors.Is(err, errCredentials) {
		return fault.Field("current_password", "current_password is wrong")
	}
	return err
}

func (s *Service) asSystem(ctx context.Context, work func(*postgres.Tx) error) error {
	return s.DB.Tx(ctx, func(tx *postgres.Tx) error { return tx.AsSystem(func() error { return work(tx) }) })
}

func setPassword(tx *postgres.Tx, c *customer.Customer, hash string) error {
	login, err := account.Lock(tx, postgres.IDOf(c.AccountID))
	if err != nil {
		return err
	}
	if err := login.SetPassword(tx, hash); err != nil {
		return err
	}
	// A change of address that an intruder has begun must not survive.
	if err := verification.CancelAll(tx, c.ID); err != nil {
		return err
	}
	draft := message.Draft{To: message.To(c, login.Best()), Template: "password_changed"}
	if _, err := message.Queue(tx, draft); err != nil {
		return err
	}
	return audit.Record(tx, audit.Change{Entity: "customer", Verb: "password_changed", ID: c.ID, CustomerID: c.ID})
}

// resettable returns the customer who may reset their password through an address: a verified one, or
// the email of an account that has verified nothing. Anything else may be a typing mistake.
func resettable(tx *postgres.Tx, address contact.Address) (*customer.Customer, error) {
	login, err := account.ByAddress(tx, address)
	if err != nil {
		return nil, err
	}
	if _, verifiedAt := login.Get(address.Medium); verifiedAt == nil && address != login.Best() {
		return nil, account.ErrNotFound
	}
	return customer.ByAccount(tx, login.ID)
}

// ForgotPassword sends a reset code. It answers alike whether or not the address has a login.
func (s *Service) ForgotPassword(ctx context.Context, id Identifier) error {
	return s.DB.Tx(ctx, func(tx *postgres.Tx) error {
		address, err := id.address(tx)
		if err != nil {
			return err
		}
		c, err := optional(resettable(tx, address))
		if err != nil {
			return err
		}
		if c == nil {
			return s.Codes.Rate.Of("codes", address.Value).Take(tx)
		}
		if err := verification.CancelLatest(tx, c.ID, verification.PasswordReset, address.Medium); err != nil {
			return err
		}
		_, err = s.Codes.Issue(tx, verification.PasswordReset, message.To(c, address), nil)
		return err
	})
}

// ResetPassword sets a new password with a reset code, and ends every session of the account.
func (s *Service) ResetPassword(ctx context.Context, id Identifier, code, next string) error {
	hash, err := password.Hash(ctx, "new_password", next)
	if err != nil {
		return err
	}
	err = s.DB.Tx(ctx, func(tx *postgres.Tx) error {
		address, err := id.address(tx)
		if err != nil {
			return err
		}
		c, err := resettable(tx, address)
		if err != nil {
			return err
		}
		v, err := verification.LockLatest(tx, c.ID, verification.PasswordReset, address.Medium)
		if err != nil {
			return err
		}
		secret, err := v.Check(tx, code)
		if err != nil {
			return err
		}
		if secret.To.Address != address {
			return verification.ErrWrong
		}
		if address.Medium == contact.Email {
			if _, err := account.ForProvenEmail(tx, address.Value); err != nil {
				return err
			}
		}
		attribute(tx, c.ID)
		if err := setPassword(tx, c, hash); err != nil {
			return err
		}
		return s.failures(address.Value).Reset(tx)
	})
	if errors.Is(err, account.ErrNotFound) || errors.Is(err, customer.ErrNotFound) ||
		errors.Is(err, verification.ErrNone) {
		return verification.ErrWrong
	}
	return err
}
