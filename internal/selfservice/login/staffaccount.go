package login

import (
	"context"
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/session"
	"github.com/kith-crm/kith/internal/tenant/staff"
)

var errNotStaff = fault.New(fault.Forbidden, "An API key has no password")

// Me returns the staff member who is logged in, locked.
func Me(tx *postgres.Tx) (m *staff.Member, err error) {
	if tx.Actor.Kind != actor.KindStaff {
		return nil, errNotStaff
	}
	err = tx.AsSystem(func() (err error) {
		m, err = staff.Lock(tx, tx.Actor.ID)
		return err
	})
	return m, err
}

// asMe runs work, as the system, on the staff member who is logged in.
func (s *Service) asMe(ctx context.Context, work func(*postgres.Tx, *staff.Member) error) error {
	return s.asSystem(ctx, func(tx *postgres.Tx) error {
		m, err := Me(tx)
		if err != nil {
			return err
		}
		return work(tx, m)
	})
}

// withPassword is asMe for what a session alone must not do.
func (s *Service) withPassword(
	ctx context.Context, current string, work func(*postgres.Tx, *staff.Member) error,
) error {
	checked, err := postgres.Get(ctx, s.DB, Me)
	if err != nil {
		return err
	}
	if err := s.checkCurrentPassword(ctx, checked.ID, checked.PasswordHash, current); err != nil {
		return err
	}
	return s.asMe(ctx, func(tx *postgres.Tx, m *staff.Member) error {
		if m.PasswordHash != checked.PasswordHash {
			return errCurrentPassword
		}
		return work(tx, m)
	})
}

// BeginSecondFactor gives the staff member who is logged in a secret for their authenticator app.
func (s *Service) BeginSecondFactor(ctx context.Context, current string) (enrolment *staff.Enrolment, err error) {
	err = s.withPassword(ctx, current, func(tx *postgres.Tx, m *staff.Member) (err error) {
		enrolment, err = m.BeginSecondFactor(tx)
		return err
	})
	return enrolment, err
}

// ConfirmSecondFactor turns it on with the app's first code, and returns the recovery codes.
func (s *Service) ConfirmSecondFactor(ctx context.Context, code string) (codes []string, err error) {
	err = s.asMe(ctx, func(tx *postgres.Tx, m *staff.Member) (err error) {
		if m.SecondFactor || m.FactorSecret == nil {
			return fault.New(fault.Conflict, "No second factor is waiting for its first code")
		}
		if err := s.useCode(tx, m, code, errWrongCode); err != nil {
			return err
		}
		codes, err = m.IssueRecoveryCodes(tx)
		return err
	})
	return codes, err
}

// withBothFactors is withPassword for a change to the second factor.
func (s *Service) withBothFactors(
	ctx context.Context, current, code string, work func(*postgres.Tx, *staff.Member) error,
) error {
	return s.withPassword(ctx, current, func(tx *postgres.Tx, m *staff.Member) error {
		if !m.SecondFactor {
			return fault.New(fault.Conflict, "You have no second factor")
		}
		if err := s.useCode(tx, m, code, errWrongCode); err != nil {
			return err
		}
		return work(tx, m)
	})
}

// ReplaceRecoveryCodes returns new recovery codes, and ends the old ones.
func (s *Service) ReplaceRecoveryCodes(ctx context.Context, current, code string) (codes []string, err error) {
	err = s.withBothFactors(ctx, current, code, func(tx *postgres.Tx, m *staff.Member) (err error) {
		codes, err = m.IssueRecoveryCodes(tx)
		return err
	})
	return codes, err
}

// RemoveSecondFactor turns it off. If the organisation requires one, that ends this session too, and the next login
// sets up another.
func (s *Service) RemoveSecondFactor(ctx context.Context, current, code string) error {
	return s.withBothFactors(ctx, current, code, func(tx *postgres.Tx, m *staff.Member) error {
		return staff.DropSecondFactor(tx, m.ID)
	})
}

// StaffPresences lists where the staff member who asks is logged in, the most recently used first.
func (s *Service) StaffPresences(tx *postgres.Tx, language text.Language) ([]Presence, error) {
	if tx.Actor.Kind != actor.KindStaff {
		return nil, errNotStaff
	}
	sessions, err := session.AllOfStaff(tx, tx.Actor.ID)
	if err != nil {
		return nil, fmt.Errorf("read the sessions: %w", err)
	}
	presences := make([]Presence, len(sessions))
	for i, live := range sessions {
		if presences[i], err = s.presenceOf(tx, live, language); err != nil {
			return nil, err
		}
	}
	return presences, nil
}

// ErrNoSession means that a staff member has no such session.
var ErrNoSession = fault.New(fault.NotFound, "Session not found")

// EndStaffSession ends one of the sessions of the staff member who asks.
func EndStaffSession(tx *postgres.Tx, id uuid.UUID) error {
	ended, err := session.EndOneOfStaff(tx, tx.Actor.ID, id)
	if err != nil {
		return fmt.Errorf("end the session: %w", err)
	}
	if !ended {
		return ErrNoSession
	}
	return audit.Record(tx, audit.Change{Entity: "staff", Verb: "session_ended", ID: tx.Actor.ID})
}

// EndOtherStaffSessions ends all sessions of the staff member who asks, except the one that they ask in.
func EndOtherStaffSessions(tx *postgres.Tx) error {
	if tx.Actor.Kind != actor.KindStaff {
		return errNotStaff
	}
	if err := session.EndOthersOfStaff(tx, tx.Actor.ID); err != nil {
		return fmt.Errorf("end the sessions: %w", err)
	}
	return audit.Record(tx, audit.Change{Entity: "staff", Verb: "logged_out_everywhere", ID: tx.Actor.ID})
}
