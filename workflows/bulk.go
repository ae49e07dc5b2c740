package workflows

import (
	"errors"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/marketing/bulk"
	"github.com/kith-crm/kith/internal/platform/outbox"
)

// bulkBatchesPerRun keeps a history short, however many customers there are.
const bulkBatchesPerRun = 200

// BulkAction selects customers, and tags or messages them a batch at a time.
func BulkAction(ctx workflow.Context, ref outbox.Ref) (bulk.Status, error) {
	ctx = persistently(ctx, time.Minute)
	err := run(ctx, do.SelectBulkTargets, ref)
	for batch := 0; err == nil; batch++ {
		if batch == bulkBatchesPerRun {
			return "", workflow.NewContinueAsNewError(ctx, bulk.Workflow.Name, ref)
		}
		var status bulk.Status
		if status, err = get[bulk.Status](ctx, do.ApplyBulkBatch, ref); err == nil && status != bulk.Running {
			return status, nil
		}
	}
	cleanup, _ := workflow.NewDisconnectedContext(ctx)
	return bulk.Failed, errors.Join(err, run(cleanup, do.AbandonBulkAction, ref))
}
