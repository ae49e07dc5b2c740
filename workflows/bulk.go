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
	ctx = withRetries(ctx, time.Minute)
	status, err := applyBulkBatches(ctx, ref)
	if err != nil {
		cleanup, _ := workflow.NewDisconnectedContext(ctx)
		return bulk.Failed, errors.Join(err, run(cleanup, do.AbandonBulkAction, ref))
	}
	if status == bulk.Running {
		return "", workflow.NewContinueAsNewError(ctx, bulk.Workflow.Name, ref)
	}
	return status, nil
}

// applyBulkBatches does one run's share of the work. It returns bulk.Running if there is more.
func applyBulkBatches(ctx workflow.Context, ref outbox.Ref) (bulk.Status, error) {
	if err := run(ctx, do.SelectBulkTargets, ref); err != nil {
		return "", err
	}
	report(ctx, bulk.Running)
	for range bulkBatchesPerRun {
		status, err := get[bulk.Status](ctx, do.ApplyBulkBatch, ref)
		if err != nil || status != bulk.Running {
			return status, err
		}
	}
	return bulk.Running, nil
}
