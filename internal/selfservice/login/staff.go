package login

import (
	"context"
	"errors"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/ratelimit"
	"github.com/kith-crm/kith/internal/tenant/org"
	"github.com/kith-crm/kith/internal/tenant/session"
	"github.com/kith-crm/kith/internal/tenant/staff"
)

const (
	passPurpose = "staff password checked"
	// PassLifetime is how long a right password waits for its code.
	PassLifetime = 10 * time.Minute
)

var (
	errPassOver  = fault.New(fault.Unauthenticated, "This login has expired. Please enter your password again.")
	errWrongCode = fault.Field("code", "The code is wrong, or has been used")
)

// StaffOutcome is where a staff member's login stands: it has Tokens, or a Pass that waits for a code.
type StaffOutcome struct {
	Tokens session.Tokens
	// RecoveryCodes come with the login that sets a second factor up.
	RecoveryCodes []string
	// Pass stands for the right password, in StaffWithCode.
	Pass string
	// Enrolment comes with a Pass if the organisation requires a second factor, and the member has none.
	Enrolment *staff.Enrolment
}

// A pass works for as long as the password stays the same.
type pass struct {
	StaffID      uuid.UUID `json:"staff_id"`
	PasswordHash string    `json:"password_hash"`
	Expires      time.Time `json:"expires"`
}

// Staff logs a staff member in. The code is that of their second factor, and is empty if they were not asked yet.
func (s *Service) Staff(ctx context.Context, email, secret, code string) (StaffOutcome, error) {
	address, err := contact.Parse(contact.Email, email, "")
	if err != nil {
		return StaffOutcome{}, err
	}
	checked, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (*staff.Member, error) {
		return staff.ByEmail(tx, address.Value)
	})
	if errors.Is(err, staff.ErrNotFound) {
		checked = new(staff.Member)
	} else if err != nil {
		return StaffOutcome{}, err
	}
	login := staffLogin(actor.From(ctx).OrgID, address.Value)
	if err := s.checkPassword(ctx, login, checked.PasswordHash, secret); err != nil {
		return StaffOutcome{}, err
	}
	return postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (StaffOutcome, error) {
		right := pass{StaffID: checked.ID, PasswordHash: checked.PasswordHash, Expires: tx.RealNow.Add(PassLifetime)}
		m, err := right.member(tx)
		if err != nil {
			return StaffOutcome{}, err
		}
		o, err := org.Current(tx)
		switch {
		case err != nil:
			return StaffOutcome{}, err
		case !m.SecondFactor && !o.SecondFactorRequired:
			tokens, err := session.StartForStaff(tx, m.ID)
			return StaffOutcome{Tokens: tokens}, err
		case code != "":
			return s.enterWithCode(tx, m, code)
		}
		return right.askForCode(tx, m)
	})
}

// staffLogin is what wrong passwords are counted under.
func staffLogin(orgID uuid.UUID, email string) string { return orgID.String() + email }

func (p pass) askForCode(tx *postgres.Tx, m *staff.Member) (outcome StaffOutcome, err error) {
	if !m.SecondFactor {
		if outcome.Enrolment, err = m.BeginSecondFactor(tx); err != nil {
			return outcome, err
		}
	}
	outcome.Pass, err = tx.Keys.Pack(passPurpose, p)
	return outcome, err
}

// member returns whose pass it is, locked.
func (p pass) member(tx *postgres.Tx) (*staff.Member, error) {
	m, err := staff.Lock(tx, p.StaffID)
	if err != nil && !errors.Is(err, staff.ErrNotFound) {
		return nil, err
	}
	if err != nil || !m.Active || m.PasswordHash != p.PasswordHash || !tx.RealNow.Before(p.Expires) {
		return nil, errPassOver
	}
	return m, nil
}

// PassHolder returns the staff member, locked, whose password a pass stands for.
func PassHolder(tx *postgres.Tx, packed string) (*staff.Member, error) {
	var p pass
	if !tx.Keys.Unpack(passPurpose, packed, &p) {
		return nil, errPassOver
	}
	return p.member(tx)
}

// StaffWithCode finishes a login that has a pass.
func (s *Service) StaffWithCode(ctx context.Context, packed, code string) (StaffOutcome, error) {
	return postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (StaffOutcome, error) {
		m, err := PassHolder(tx, packed)
		if err != nil {
			return StaffOutcome{}, err
		}
		return s.enterWithCode(tx, m, code)
	})
}

func (s *Service) enterWithCode(tx *postgres.Tx, m *staff.Member, code string) (outcome StaffOutcome, err error) {
	tx.Attribute(actor.Actor{Kind: actor.KindStaff, ID: m.ID})
	refusal := *errWrongCode
	refusal.Kind = fault.Unauthenticated
	if err := s.useCode(tx, m, code, &refusal); err != nil {
		return outcome, err
	}
	if !m.SecondFactor {
		if outcome.RecoveryCodes, err = m.IssueRecoveryCodes(tx); err != nil {
			return outcome, err
		}
	}
	outcome.Tokens, err = session.StartForStaff(tx, m.ID)
	return outcome, err
}

// useCode refuses a wrong code of a locked member's second factor, and counts it. That commits the transaction, so
// change nothing before calling.
func (s *Service) useCode(tx *postgres.Tx, m *staff.Member, code string, refusal error) error {
	guesses := s.wrongCodes(m.ID)
	if err := guesses.Check(tx); err != nil {
		return err
	}
	right, err := m.UseCode(tx, code)
	if err != nil || right {
		return err
	}
	if err := guesses.Take(tx); err != nil {
		return err
	}
	return postgres.CommitAnyway(refusal)
}

func (s *Service) wrongCodes(staffID uuid.UUID) ratelimit.Counter {
	return s.FailureRate.Of("failed logins", "second factor "+staffID.String())
}
