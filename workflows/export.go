package workflows

import (
	"errors"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/privacy/export"
)

// Export builds a customer's export, waits for its download or its expiry, and removes it.
func Export(ctx workflow.Context, in export.Input) (export.Status, error) {
	ctx = withRetries(ctx, time.Minute)
	status, err := offerExport(ctx, in)

	// The object goes whatever happened, also if an operator cancelled the run.
	cleanup, _ := workflow.NewDisconnectedContext(ctx)
	return status, errors.Join(err, run(cleanup, do.RemoveExport, in))
}

func offerExport(ctx workflow.Context, in export.Input) (export.Status, error) {
	buildErr := run(workflow.WithScheduleToCloseTimeout(ctx, 24*time.Hour), do.BuildExport, in)
	for {
		state, err := get[export.State](ctx, do.ReviewExport, in.Ref)
		if err != nil || state.Status != export.Ready {
			return state.Status, errors.Join(buildErr, err)
		}
		report(ctx, state.Status)
		if err := awaitChange(ctx, state.Remaining, "The link is valid"); err != nil {
			return state.Status, err
		}
	}
}
