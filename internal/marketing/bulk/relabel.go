package bulk

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/google/uuid"
	"golang.org/x/sync/errgroup"

	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/tag"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	relabelBatchSize = 1000
	// relabelBatches is how many each lane takes before the workflow looks at the action again.
	relabelBatches = 10
)

var errStopped = errors.New("the action has been stopped")

// relabels reports whether the action changes tags or the language.
func (a *Action) relabels() bool { return a.Action == Tag || a.Action == Language }

// relabelSome works on the targets from both ends at once, and reports whether it has come to the last.
func (a *Action) relabelSome(ctx context.Context, db *postgres.DB) (bool, error) {
	lanes := []string{"customer_id", "customer_id DESC"}
	if a.Total <= relabelBatchSize {
		lanes = lanes[:1]
	}
	var (
		running errgroup.Group
		done    atomic.Bool
	)
	for _, order := range lanes {
		running.Go(func() error {
			for range relabelBatches {
				found, err := postgres.Get(ctx, db, func(tx *postgres.Tx) (int, error) {
					return a.relabelBatch(tx, order)
				})
				if err != nil && !errors.Is(err, errStopped) {
					return err
				}
				if found < relabelBatchSize {
					done.Store(true)
					break
				}
			}
			return nil
		})
	}
	err := running.Wait()
	return done.Load(), err
}

// relabelBatch returns how many targets it has found. Where the lanes meet, both find the same, and each counts only
// those that it was the one to delete.
func (a *Action) relabelBatch(tx *postgres.Tx, order string) (int, error) {
	tx.Attribute(a.RequestedBy)
	ids, err := postgres.Values[uuid.UUID](tx.Table("bulk_targets").Select("customer_id").
		Where("bulk_action_id = ?", a.ID).Order(order).Limit(relabelBatchSize))
	if err != nil || len(ids) == 0 {
		return 0, err
	}
	// Lock the customers before their targets, which a merge may be moving to another customer.
	customers, err := customer.LockLabels(tx, ids)
	if err != nil {
		return 0, fmt.Errorf("lock the customers: %w", err)
	}
	taken, err := postgres.Values[uuid.UUID](tx.Raw(
		"DELETE FROM bulk_targets WHERE bulk_action_id = ? AND customer_id = ANY (?) RETURNING customer_id",
		a.ID, postgres.Array[uuid.UUID](ids)))
	if err != nil {
		return 0, fmt.Errorf("delete the targets: %w", err)
	}
	mine := make(map[uuid.UUID]bool, len(taken))
	for _, id := range taken {
		mine[id] = true
	}
	done, err := a.relabel(tx, slices.DeleteFunc(customers, func(c customer.Labels) bool { return !mine[c.ID] }))
	if err != nil {
		return 0, err
	}
	// The action is locked last, so that batches can overlap. A cancellation that has committed still stops this one.
	current, err := rows.Lock(tx, a.ID)
	if err != nil {
		return 0, err
	}
	if current.Status != Running {
		return 0, errStopped
	}
	current.Done, current.Skipped = current.Done+done, current.Skipped+int64(len(taken))-done
	return len(ids), tx.Rewrite(current)
}

// relabel returns how many customers now are as asked. The rules for tags may refuse some.
func (a *Action) relabel(tx *postgres.Tx, customers []customer.Labels) (done int64, err error) {
	rules, err := tag.Current(tx)
	if err != nil {
		return 0, fmt.Errorf("read the tag rules: %w", err)
	}
	var edits []customer.Relabelling
	for _, before := range customers {
		after := before
		if after.Tags, err = rules.Edit(before.Tags, a.AddTags, a.RemoveTags); err != nil {
			continue
		}
		done++
		if a.Action == Language && after.Language != a.Language {
			after.Language, after.Locale = a.Language, ""
		}
		if !slices.Equal(before.Tags, after.Tags) || before.Language != after.Language {
			edits = append(edits, customer.Relabelling{Before: before, After: after})
		}
	}
	return done, customer.RelabelAll(tx, edits)
}
