// Package activities holds the steps of workflows. Each is safe to repeat, and thin over internal/.
//
// An activity whose first argument is or embeds an outbox.Ref runs as the system of that
// organisation; any other runs as the platform. Arguments, results and errors hold IDs only.
package activities

import (
	"context"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/base/progress"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Activities has a method for each activity, and no others: the worker registers them all.
type Activities struct{ App *app.App }

// onRow runs an operation on one row in a transaction.
func onRow[T any](
	ctx context.Context, a *Activities, ref outbox.Ref, operation func(*postgres.Tx, uuid.UUID) (T, error),
) (T, error) {
	return postgres.Get(ctx, a.App.DB, func(tx *postgres.Tx) (T, error) { return operation(tx, ref.ID) })
}

// inBatches gives an operation one transaction after another until it finds nothing to do, and returns its total.
func (a *Activities) inBatches(ctx context.Context, batch func(*postgres.Tx) (int, error)) (total int, err error) {
	for {
		done, err := postgres.Get(ctx, a.App.DB, batch)
		if done == 0 || err != nil {
			return total, err
		}
		total += done
		progress.Add(ctx, done)
	}
}
