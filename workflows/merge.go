package workflows

import (
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/privacy/merge"
)

// DuplicatesName is the name under which a schedule starts Duplicates.
const DuplicatesName = "Duplicates"

// Merge makes one customer of two. It is a single step because half a merge must never be seen.
func Merge(ctx workflow.Context, ref outbox.Ref) (merge.Status, error) {
	// Cancelling the run would leave the request pending for ever.
	ctx, _ = workflow.NewDisconnectedContext(withRetries(ctx, time.Minute))
	return get[merge.Status](ctx, do.MergeCustomers, ref)
}

// FindDuplicates scans one organisation on request.
func FindDuplicates(ctx workflow.Context, org outbox.Ref) (int64, error) {
	ctx = workflow.WithScheduleToCloseTimeout(withRetries(ctx, time.Minute), time.Hour)
	return get[int64](ctx, do.ScanForDuplicates, org)
}

// Duplicates scans every organisation.
func Duplicates(ctx workflow.Context, sweep Sweep) error {
	return eachOrganisation(withRetries(ctx, time.Minute), sweep, func(ctx workflow.Context, org outbox.Ref) error {
		return run(ctx, do.ScanForDuplicates, org)
	})
}
