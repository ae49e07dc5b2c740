package bulk

import (
	"context"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/people/tag"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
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
		customers, err := directory.Select(tx, filter)
		if err != nil {
			return err
		}
		selected := tx.Exec("INSERT INTO bulk_targets (bulk_action_id, customer_id) SELECT ?::uuid, id FROM (?) selected", id, customers.Select("id"))
		a.Status, a.Filter, a.Total = Running, nil, selected.RowsAffected
		return fault.First(selected.Error, tx.Rewrite(a))
	})
}

// Step works off one batch, and returns the action's status. It runs as the system.
func Step(tx *postgres.Tx, id uuid.UUID) (Status, error) {
	a, err := rows.Lock(tx, id)
	if err != nil {
		return "", err
	}
	if a.Status != Running {
		return a.Status, nil
	}
	tx.Attribute(a.RequestedBy)
	ids, err := postgres.Value[postgres.Array[uuid.UUID]](tx.Raw(
		"SELECT array(SELECT customer_id FROM bulk_targets WHERE bulk_action_id = ? ORDER BY customer_id LIMIT ?)", id, batchSize))
	if err != nil {
		return "", err
	}
	if len(ids) == 0 {
		a.Status, a.Skipped = Completed, a.Total-a.Done
		if a.Action == Message {
			err = message.StartBatch(tx, a.ID)
		}
		return a.Status, fault.First(err, tx.Rewrite(a))
	}

	// The customers before their entries, which a merge may be handing to someone else.
	customers, err := postgres.All[customer.Customer](tx.Locked().Where("id = ANY (?) AND deleted_at IS NULL", ids).Order("id"))
	if err == nil {
		err = fault.First(tx.Exec("DELETE FROM bulk_targets WHERE bulk_action_id = ? AND customer_id = ANY (?)", id, ids).Error, a.reach(tx, ids, customers))
	}
	if err != nil {
		return "", err
	}
	return a.Status, tx.Rewrite(a)
}

func (a *Action) reach(tx *postgres.Tx, ids []uuid.UUID, customers []customer.Customer) error {
	a.Skipped += int64(len(ids) - len(customers))
	if err := vault.LoadKeys(tx, keyHolders(customers)); err != nil {
		return err
	}
	if a.Action == Message {
		a.Done += int64(len(customers))
		return message.AddToBatch(tx, a.ID, customers, *a.Message)
	}
	rules, err := tag.Current(tx)
	if err != nil {
		return err
	}
	var (
		edits   []customer.Edit
		changes []audit.Change
	)
	for i := range customers {
		before, after := &customers[i], customers[i]
		if after.Tags, err = rules.Edit(before.Tags, a.AddTags, a.RemoveTags); err != nil {
			a.Skipped++
			continue
		}
		if a.Done++; !slices.Equal(before.Tags, after.Tags) {
			edits = append(edits, customer.Edit{Before: before, After: &after})
			changes = append(changes, audit.Change{Entity: "customer", Verb: "updated", ID: after.ID, CustomerID: after.ID, Before: before, After: &after})
		}
	}
	return fault.First(customer.UpdateAll(tx, edits), audit.RecordAll(tx, changes))
}

func keyHolders(customers []customer.Customer) []uuid.UUID {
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
