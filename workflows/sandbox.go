package workflows

import (
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/app/sandbox"
)

const stopsPerRun = 200

// AdvanceClock takes a sandbox's clock from one moment at which something is due to the next, until all is quiet at
// its target.
func AdvanceClock(ctx workflow.Context, progress sandbox.Progress) (time.Time, error) {
	// Cancelling the run would leave the clock advancing until the reconciler has started another.
	ctx, _ = workflow.NewDisconnectedContext(withRetries(ctx, 10*time.Second))
	for range stopsPerRun {
		var err error
		progress, err = get[sandbox.Progress](ctx, do.MoveClock, progress)
		if err != nil {
			return progress.Now, err
		}
		if progress.Ready {
			report(ctx, "ready")
			return progress.Now, nil
		}
		report(ctx, "advancing", "The sandbox's time is "+progress.Now.Format(time.RFC3339))
	}
	return progress.Now, workflow.NewContinueAsNewError(ctx, sandbox.Workflow.Name, progress)
}
