package retention

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/progress"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/erasure"
	"github.com/kith-crm/kith/internal/tenant/org"
)

const eraseBatch = 50

// Service carries the rule out.
type Service struct {
	DB       *postgres.DB
	Erasures *erasure.Service
	BaseURL  string
}

// Erase settles a batch of the notices whose day has come, and reports whether there are more. Each has a transaction
// of its own, so that no customer stays locked for long. It runs as the system.
func (s Service) Erase(ctx context.Context) (more bool, err error) {
	due, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) ([]Notice, error) {
		o, err := org.Current(tx)
		if err != nil {
			return nil, fmt.Errorf("read the organisation: %w", err)
		}
		return postgres.All[Notice](tx.Where("erase_on <= ?", o.Day(tx.Now)).Order("erase_on, id").Limit(eraseBatch))
	})
	if err != nil {
		return false, fmt.Errorf("find the notices that are due: %w", err)
	}
	for i := range due {
		if err := s.DB.Tx(ctx, func(tx *postgres.Tx) error { return s.settle(tx, &due[i]) }); err != nil {
			return false, fmt.Errorf("settle a notice: %w", err)
		}
		progress.Add(ctx, 1)
	}
	return len(due) == eraseBatch, nil
}

// settle asks for a customer's erasure, with the usual grace period, if their notice still holds. Either way the notice
// goes. Someone who is still dormant then gets a new one.
func (s Service) settle(tx *postgres.Tx, n *Notice) error {
	// The lock waits for a login or a booking that is under way, and holds off the next.
	if _, err := customer.LockForErasure(tx, n.CustomerID); errors.Is(err, customer.ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	standing, err := Notices.Where("id = ?", n.ID).Count(tx)
	if err != nil {
		return fmt.Errorf("check the notice: %w", err)
	}
	warning, err := n.Warning(tx)
	if err != nil {
		return fmt.Errorf("read the warning: %w", err)
	}
	if err := tx.Delete(n).Error; err != nil {
		return fmt.Errorf("withdraw the notice: %w", err)
	}
	if standing == 0 || !wasGiven(warning) {
		return nil
	}
	err = tx.Try(func() error {
		_, err := s.Erasures.Request(tx, erasure.Request{CustomerID: n.CustomerID, Dormant: true})
		return err
	})
	if fault.Has(err, fault.Blocked) {
		return nil
	}
	return err
}

// wasGiven reports whether a person has been warned as well as they can be. They have not if the fault was Kith's or a
// provider's.
func wasGiven(warning *message.Message) bool {
	unreachable := []message.Reason{message.NoAddress, message.NoConsent, message.Suppressed}
	return warning == nil || warning.Status == message.Sent || warning.BouncedAt != nil ||
		warning.Status == message.Dropped && slices.Contains(unreachable, warning.Reason)
}
