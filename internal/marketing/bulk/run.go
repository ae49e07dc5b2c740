package bulk

import (
	"context"
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/selfservice/login"
)

const batchSize = 500

// Select fixes whom an action reaches. It runs as the system, and selects as the requester.
func Select(ctx context.Context, db *postgres.DB, id uuid.UUID) error {
	requested, err := postgres.Get(ctx, db, func(tx *postgres.Tx) (*Action, error) { return rows.Get(tx, id) })
	if err != nil {
		return err
	}
	return db.Tx(actor.With(ctx, requested.RequestedBy), func(tx *postgres.Tx) error {
		a, err := rows.Lock(tx, id)
		if err != nil || a.Status != Pending {
			return err
		}
		filter, err := directory.Unwrap(tx, a.Filter)
		if err != nil {
			return err
		}
		customers, err := a.targets(tx, filter)
		if err != nil {
			return err
		}
		selected := tx.Exec(`
			INSERT INTO bulk_targets (bulk_action_id, customer_id) SELECT ?::uuid, id FROM (?) selected`,
			id, customers)
		if selected.Error != nil {
			return fmt.Errorf("store the targets: %w", selected.Error)
		}
		a.Status, a.Filter, a.Total = Running, nil, selected.RowsAffected
		if a.Total == 1 {
			if err := tx.AsSystem(func() error { return a.noteOnlyTarget(tx) }); err != nil {
				return fmt.Errorf("read the only target: %w", err)
			}
		}
		return tx.Rewrite(a)
	})
}

func (a *Action) noteOnlyTarget(tx *postgres.Tx) (err error) {
	target := tx.Raw("SELECT customer_id FROM bulk_targets WHERE bulk_action_id = ?", a.ID)
	a.CustomerID, err = postgres.Value[*uuid.UUID](target)
	return err
}

// Services are what some kinds of action work through.
type Services struct {
	Login    *login.Service
	Checkout *checkout.Service
}

// Advance works off some targets, and returns the action's status. It runs as the system.
func Advance(ctx context.Context, db *postgres.DB, id uuid.UUID, with Services) (Status, error) {
	a, err := postgres.Get(ctx, db, func(tx *postgres.Tx) (*Action, error) { return rows.Get(tx, id) })
	if err != nil {
		return "", err
	}
	if a.Status == Running && a.relabels() {
		if done, err := a.relabelSome(ctx, db); err != nil || !done {
			return Running, err
		}
	}
	return postgres.Get(ctx, db, func(tx *postgres.Tx) (Status, error) {
		status, err := step(tx, id, with)
		if err != nil || status == Running || !a.relabels() {
			return status, err
		}
		return status, customer.TidyIndex(tx)
	})
}

// step works off one batch, or ends the action if none is left.
func step(tx *postgres.Tx, id uuid.UUID, with Services) (Status, error) {
	a, err := rows.Lock(tx, id)
	if err != nil {
		return "", err
	}
	if a.Status != Running {
		return a.Status, nil
	}
	tx.Attribute(a.RequestedBy)
	size := batchSize
	if a.Action == PriceChange || a.Action == Closure {
		size = salesBatchSize
	}
	ids, err := postgres.Values[uuid.UUID](tx.Raw(
		"SELECT customer_id FROM bulk_targets WHERE bulk_action_id = ? ORDER BY customer_id LIMIT ?", id, size))
	if err != nil {
		return "", fmt.Errorf("read a batch of targets: %w", err)
	}
	switch {
	case len(ids) == 0:
		err = a.complete(tx)
	case !a.relabels():
		err = a.runBatch(tx, ids, with)
	}
	if err != nil {
		return "", err
	}
	return a.Status, tx.Rewrite(a)
}

func (a *Action) complete(tx *postgres.Tx) error {
	a.Status, a.Skipped = Completed, a.Total-a.Done
	if !a.Sends() {
		return nil
	}
	return message.StartBatch(tx, a.ID)
}

func (a *Action) runBatch(tx *postgres.Tx, ids postgres.Array[uuid.UUID], with Services) error {
	// Lock the customers before their targets, which a merge may be moving to another customer.
	live := tx.Locked().Where("id = ANY (?) AND deleted_at IS NULL", ids).Order("id")
	customers, err := postgres.All[customer.Customer](live)
	if err != nil {
		return fmt.Errorf("lock the customers: %w", err)
	}
	err = tx.Exec("DELETE FROM bulk_targets WHERE bulk_action_id = ? AND customer_id = ANY (?)", a.ID, ids).Error
	if err != nil {
		return fmt.Errorf("delete the targets: %w", err)
	}
	a.Skipped += int64(len(ids) - len(customers))
	if err := vault.LoadKeys(tx, idsOf(customers)); err != nil {
		return fmt.Errorf("load the customers' keys: %w", err)
	}
	switch a.Action {
	case PriceChange:
		return a.changeSales(tx, customers, with.Checkout)
	case Closure:
		return message.Together(tx, func() error { return a.changeSales(tx, customers, with.Checkout) })
	case Invite:
		return a.invite(tx, customers, with.Login)
	}
	a.Done += int64(len(customers))
	return message.AddToBatch(tx, a.ID, customers, *a.Message)
}

// invite skips dependents, and those who have a login or no address.
func (a *Action) invite(tx *postgres.Tx, customers []customer.Customer, logins *login.Service) error {
	for _, c := range customers {
		if c.Kind == customer.Dependent || c.AccountID != nil || c.Best().Value == "" {
			a.Skipped++
			continue
		}
		_, err := logins.InviteInBatch(tx, c.ID, &a.ID)
		switch {
		case fault.Has(err, fault.RateLimited):
			a.Skipped++
		case err != nil:
			return fmt.Errorf("invite a customer: %w", err)
		default:
			a.Done++
		}
	}
	return nil
}

func idsOf(customers []customer.Customer) []uuid.UUID {
	ids := make([]uuid.UUID, len(customers))
	for i := range customers {
		ids[i] = customers[i].ID
	}
	return ids
}

// Abandon ends an action whose workflow cannot go on. It runs as the system.
func Abandon(tx *postgres.Tx, id uuid.UUID) (Status, error) {
	a, err := rows.Modify(tx, id, "failed", func(a *Action) error {
		if a.Status != Pending && a.Status != Running {
			return nil
		}
		a.Problem = "It was stopped by an operator, or a field, outlet or template that it names was removed"
		return a.stop(tx, Failed)
	})
	if err != nil {
		return "", err
	}
	return a.Status, nil
}
