package login

import (
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/messaging/verification"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/device"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/session"
)

var errCodeFirst = fault.New(fault.Unauthenticated,
	"Please confirm your address first. Enter the code that we have sent you, or reset your password.")

// AwaitedCode is the Details of a login that is refused until a code is entered.
type AwaitedCode struct {
	VerificationID uuid.UUID `json:"verification_id"`
	CodeSentTo     string    `json:"code_sent_to"`
}

// CodeAwaited returns the verification that a refused login has started, or uuid.Nil. CompleteSignUp takes its code.
func CodeAwaited(err error) uuid.UUID {
	awaited, _ := fault.From(err).Details.(AwaitedCode)
	return awaited.VerificationID
}

// A confirmation is a login that waits for the proof of one of its record's addresses.
type confirmation struct {
	AccountID uuid.UUID            `json:"account_id"`
	Device    *device.Registration `json:"device,omitempty"`
}

func (s *Service) refuseForCode(
	tx *postgres.Tx, l *customer.Login, typed contact.Address, on *device.Registration,
) error {
	outcome, err := s.askToConfirm(tx, l, typed, application{}, on)
	if err != nil {
		return err
	}
	awaited := AwaitedCode{VerificationID: outcome.VerificationID, CodeSentTo: outcome.SentTo.Masked()}
	return postgres.CommitAnyway(errCodeFirst.With(awaited))
}

// askToConfirm sends a code to an address that claims the record: the one that was typed, if that does.
func (s *Service) askToConfirm(
	tx *postgres.Tx, l *customer.Login, typed contact.Address, form application, on *device.Registration,
) (Outcome, error) {
	claimants := l.Claimants()
	if claimants == nil {
		return Outcome{}, errAddressGone
	}
	if err := on.Check(); err != nil {
		return Outcome{}, err
	}
	address := claimants[max(0, slices.Index(claimants, typed))]
	form.PasswordHash = l.Account.PasswordHash
	form.Confirmation = &confirmation{AccountID: l.Account.ID, Device: on}
	return s.awaitCode(tx, message.To(l.Record, address), form)
}

// confirm lets a login into its record, whose address it has proved. An address that staff have put in place of the
// account's becomes the account's.
func (s *Service) confirm(tx *postgres.Tx, form application, proved contact.Address) (session.Tokens, error) {
	l, err := optional(loginOfAccount(tx, form.Confirmation.AccountID))
	if err != nil {
		return session.Tokens{}, err
	}
	if l == nil || l.Account.PasswordHash != form.PasswordHash || !l.Record.Has(proved) ||
		l.Held() && !l.Claims(proved) {
		return session.Tokens{}, verification.ErrNone
	}
	if l.Replaced(proved.Medium) || l.Account.Has(proved) {
		if err := l.Account.Verify(tx, proved); err != nil {
			return session.Tokens{}, err
		}
	}
	if err := markProved(tx, l, proved); err != nil {
		return session.Tokens{}, err
	}
	if err := form.linkIdentity(tx, l.Account); err != nil {
		return session.Tokens{}, err
	}
	return s.startSession(tx, l.Record, form.Confirmation.Device)
}

// markProved notes that a login has proved an address of its record.
func markProved(tx *postgres.Tx, l *customer.Login, proved contact.Address) error {
	if !l.Record.HasProved(proved) {
		attribute(tx, l.Record.ID)
		_, err := customer.Modify(tx, l.Record.ID, string(proved.Medium)+"_verified", func(c *customer.Customer) error {
			c.Put(proved, &tx.Now)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return l.Confirm(tx, proved.Medium)
}
