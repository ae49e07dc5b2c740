package login

import (
	"context"
	"errors"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/messaging/verification"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/password"
	"github.com/kith-crm/kith/internal/tenant/staff"
)

var errCurrentPassword = fault.Field("current_password", "current_password is wrong")

// ChangePassword gives the logged-in customer or staff member a new password, and ends their other sessions.
func (s *Service) ChangePassword(ctx context.Context, current, next string) error {
	who := actor.From(ctx)
	if who.Kind == actor.KindAPIKey {
		return errNotStaff
	}
	hash, err := password.Hash(ctx, "new_password", next)
	if err != nil {
		return err
	}
	if who.Kind == actor.KindCustomer {
		return s.changeCustomerPassword(ctx, who.ID, current, hash)
	}
	return s.withPassword(ctx, current, func(tx *postgres.Tx, m *staff.Member) error {
		return setStaffPassword(tx, m, hash)
	})
}

func (s *Service) changeCustomerPassword(ctx context.Context, id uuid.UUID, current, nextHash string) error {
	checked, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (*customer.Login, error) {
		return loginOfRecord(tx, id)
	})
	if err != nil {
		return err
	}
	if err := s.checkCurrentPassword(ctx, id, checked.Account.PasswordHash, current); err != nil {
		return err
	}
	return s.asSystem(ctx, func(tx *postgres.Tx) error {
		l, err := loginOfAccount(tx, checked.Account.ID)
		if err != nil {
			return err
		}
		if l.Account.PasswordHash != checked.Account.PasswordHash {
			return errCurrentPassword
		}
		return setPassword(tx, l, nextHash)
	})
}

func loginOfRecord(tx *postgres.Tx, customerID uuid.UUID) (*customer.Login, error) {
	c, err := customer.Lock(tx, customerID)
	if err != nil {
		return nil, err
	}
	return customer.LoginOf(tx, c)
}

func (s *Service) checkCurrentPassword(ctx context.Context, id uuid.UUID, hash, current string) error {
	err := s.checkPassword(ctx, id.String(), hash, current)
	if errors.Is(err, errCredentials) {
		return errCurrentPassword
	}
	return err
}

func (s *Service) asSystem(ctx context.Context, work func(*postgres.Tx) error) error {
	return s.DB.Tx(ctx, func(tx *postgres.Tx) error { return tx.AsSystem(func() error { return work(tx) }) })
}

func setPassword(tx *postgres.Tx, l *customer.Login, hash string) error {
	c := l.Record
	if err := l.Account.SetPassword(tx, hash); err != nil {
		return err
	}
	// A change of address that an intruder has begun must not survive.
	if err := verification.CancelAll(tx, c.ID); err != nil {
		return err
	}
	draft := message.Draft{To: message.To(c, l.AlertAddress()), Template: "password_changed"}
	if _, err := message.Queue(tx, draft); err != nil {
		return err
	}
	return audit.Record(tx, audit.Change{Entity: "customer", Verb: "password_changed", ID: c.ID, CustomerID: c.ID})
}
