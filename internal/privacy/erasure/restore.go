package erasure

import (
	"context"
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

const (
	restorePurpose = "restore link"
	// RestorePath is where the confirmation's link leads; the token follows it.
	RestorePath = "/restore/"
)

var errTooLate = fault.New(fault.Gone, "This account can no longer be restored")

// RestoreByLink undoes the erasure that a confirmation's token names.
func (s *Service) RestoreByLink(ctx context.Context, token string) error {
	ticket, ok := s.DB.Keys.Redeem(restorePurpose, token)
	if !ok {
		return fault.New(fault.NotFound, "This restore link is not valid")
	}
	return s.DB.Tx(actor.AsSystem(ctx, ticket.OrgID), func(tx *postgres.Tx) error { return s.Restore(tx, ticket.ID) })
}

// Restore undoes an erasure in its grace period, and those that it took along. Sessions stay ended.
// Restoring twice changes nothing.
func (s *Service) Restore(tx *postgres.Tx, id uuid.UUID) error {
	return withFamily(tx, id, func(e *Erasure) error {
		if e.Status == Restored {
			// Unless a later erasure has hidden the customer again, this is a second click.
			visible := tx.Where("id = ? AND deleted_at IS NULL", e.CustomerID)
			_, err := postgres.One[customer.Customer](visible, errTooLate)
			return err
		}
		if e.Status != Scheduled || !tx.Now.Before(e.DueAt) {
			return errTooLate
		}
		return s.undo(tx, e)
	})
}

func (s *Service) undo(tx *postgres.Tx, e *Erasure) error {
	if err := s.reinstate(tx, e); err != nil {
		return err
	}
	if _, err := message.Drop(tx, postgres.IDOf(e.ConfirmationID), message.Superseded); err != nil {
		return err
	}
	e.Status, e.Originals, e.Pseudonym, e.FinishedAt = Restored, nil, nil, &tx.Now
	if err := tx.Rewrite(e); err != nil {
		return fmt.Errorf("store the erasure: %w", err)
	}
	if err := tx.Exec("DELETE FROM erased_contacts WHERE erasure_id = ?", e.ID).Error; err != nil {
		return fmt.Errorf("lift the suppression: %w", err)
	}
	if err := e.audit(tx, "restored", nil); err != nil {
		return err
	}
	return Workflow.SignalThat(tx, e.ID, "customer_restored")
}

func (s *Service) reinstate(tx *postgres.Tx, e *Erasure) error {
	kept, err := vault.Open[originals](tx, e.Originals)
	if err != nil {
		return err
	}
	if kept.Login != nil {
		kept.Customer.AccountID, err = kept.Login.Restore(tx)
		if err != nil {
			return err
		}
	}
	err = customer.Reinstate(tx, &kept.Customer)
	if fault.Has(err, fault.Conflict) {
		return fault.New(fault.Conflict,
			"This account cannot be restored, because another one now has its %s", fault.From(err).Field)
	}
	if err != nil {
		return err
	}
	if err := customer.RestoreLogin(tx, &kept.Customer, kept.Login); err != nil {
		return err
	}
	return s.Map.Restore(tx, e.CustomerID, e.CreatedAt)
}
