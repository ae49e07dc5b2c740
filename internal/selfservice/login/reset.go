package login

import (
	"context"
	"errors"
	"fmt"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/messaging/verification"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/account"
	"github.com/kith-crm/kith/internal/tenant/password"
)

// loginAt returns the login of the record that has an address, or else of the account that has it, or
// account.ErrNotFound.
func loginAt(tx *postgres.Tx, address contact.Address) (*customer.Login, error) {
	c, err := optional(customer.LockByAddress(tx, address))
	if err != nil {
		return nil, err
	}
	if c != nil {
		return customer.LoginOf(tx, c)
	}
	login, err := account.ByAddress(tx, address)
	if err != nil {
		return nil, err
	}
	return loginOfAccount(tx, login.ID)
}

// ForgotPassword sends a reset code. An email address that names a login but may not reset it is told what to do
// instead, and that of a closed account gets its restore link again. The caller gets the same answer in every case.
func (s *Service) ForgotPassword(ctx context.Context, id Identifier) error {
	return s.DB.Tx(ctx, func(tx *postgres.Tx) error {
		address, err := id.address(tx)
		if err != nil {
			return err
		}
		l, err := optional(loginAt(tx, address))
		if err != nil {
			return err
		}
		if l != nil && l.Resets(address) {
			return s.sendResetCode(tx, l, address)
		}
		if err := s.Codes.Rate.Of("codes", address.Value).Take(tx); err != nil {
			return err
		}
		switch {
		case l == nil:
			return s.Erasures.ResendRestoreLink(tx, address)
		case address.Medium == contact.Phone || !l.Accepts(address):
			return nil
		}
		// The address may be a stranger's, or known to another organisation only, so the message names no record.
		to := message.Recipient{Address: address, Language: l.Record.Language}
		_, err = message.Queue(tx, message.Draft{To: to, Template: "password_help"})
		return err
	})
}

func (s *Service) sendResetCode(tx *postgres.Tx, l *customer.Login, address contact.Address) error {
	if err := verification.CancelLatest(tx, l.Record.ID, verification.PasswordReset, address.Medium); err != nil {
		return err
	}
	to := message.To(l.Record, address)
	if l.Account.Has(address) {
		shared, err := l.Account.UsedElsewhere(tx)
		if err != nil {
			return fmt.Errorf("look for the account's other records: %w", err)
		}
		to.Concealed = shared
	}
	_, err := s.Codes.Issue(tx, verification.PasswordReset, to, nil)
	return err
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
		l, err := loginAt(tx, address)
		if err != nil {
			return err
		}
		if !l.Resets(address) {
			return verification.ErrWrong
		}
		v, err := verification.LockLatest(tx, l.Record.ID, verification.PasswordReset, address.Medium)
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
		attribute(tx, l.Record.ID)
		if l, err = enterByCode(tx, l, address, s.Gate.HidesCodes(address.Medium)); err != nil {
			return err
		}
		if err := setPassword(tx, l, hash); err != nil {
			return err
		}
		return s.failures(address.Value).Reset(tx)
	})
	if errors.Is(err, account.ErrNotFound) || errors.Is(err, verification.ErrNone) {
		return verification.ErrWrong
	}
	return err
}

// enterByCode gives a record to someone who has proved an address that Resets its login. If that address is not the
// account's, the record gets another account: staff can put any address on a record, and that must open no more
// than the record.
func enterByCode(
	tx *postgres.Tx, l *customer.Login, proved contact.Address, trusted bool,
) (*customer.Login, error) {
	login, err := takeAccount(tx, proved, trusted)
	if err != nil {
		return nil, err
	}
	if login.ID != l.Account.ID {
		if _, err := customer.DetachLogin(tx, l.Record.ID); err != nil {
			return nil, err
		}
		_, err := claimRecord(tx, l.Record.ID, func(c *customer.Customer) error {
			link(tx, c, login, proved)
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	if l, err = loginOfAccount(tx, login.ID); err != nil {
		return nil, err
	}
	if l.Record.Has(proved) { // and not a number that has only just left it
		if err := markProved(tx, l, proved); err != nil {
			return nil, err
		}
	}
	return l, l.NoteEntry(tx, proved.Medium)
}
