package workflows

import (
	"errors"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/transfer/listexport"
)

// ExportList writes a list's file, waits for it to expire or be withdrawn, and removes it.
func ExportList(ctx workflow.Context, ref outbox.Ref) (listexport.Status, error) {
	ctx = withRetries(ctx, time.Minute)
	writing := workflow.WithScheduleToCloseTimeout(workflow.WithStartToCloseTimeout(ctx, 2*time.Hour), 24*time.Hour)
	writeErr := run(writing, do.WriteList, ref)

	// The file goes whatever happened, also if an operator cancelled the run.
	ctx, _ = workflow.NewDisconnectedContext(ctx)
	status, err := awaitListExpiry(ctx, ref)
	return status, errors.Join(writeErr, err, run(ctx, do.RemoveList, ref))
}

// awaitListExpiry returns when the list's link is no longer valid, or at once if it never was.
func awaitListExpiry(ctx workflow.Context, ref outbox.Ref) (listexport.Status, error) {
	for {
		state, err := get[listexport.State](ctx, do.ReviewList, ref)
		if err != nil || state.Status != listexport.Completed {
			return state.Status, err
		}
		report(ctx, state.Status)
		if err := awaitChange(ctx, state.Remaining, "The link is valid"); err != nil {
			return state.Status, err
		}
	}
}
