package workflows

import (
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/transfer/importer"
)

// Import does whatever its row asks for, a dry run, the commit or its undoing, and deletes the file and the report
// when their time is up.
func Import(ctx workflow.Context, ref outbox.Ref) (importer.Status, error) {
	// Cancelling the run would leave personal data behind. The import's own cancel is the way to stop it.
	ctx, _ = workflow.NewDisconnectedContext(withRetries(ctx, time.Minute))

	for !workflow.GetInfo(ctx).GetContinueAsNewSuggested() {
		state, err := get[importer.State](ctx, do.ReviewImport, ref)
		if err != nil {
			return "", err
		}
		report(ctx, state.Status)
		if state.Status.Over() {
			if err := run(ctx, do.CleanImport, ref); err != nil {
				return state.Status, err
			}
		}
		switch {
		case state.Spent:
			return state.Status, nil
		case state.Status == importer.Analysing:
			err = run(workflow.WithStartToCloseTimeout(ctx, 2*time.Hour), do.AnalyseImport, ref)
		case state.Status == importer.Committing:
			err = run(ctx, do.CommitImportBatches, ref)
		case state.Status == importer.Undoing:
			err = run(ctx, do.UndoImportBatches, ref)
		default:
			err = awaitChange(ctx, state.Remaining, "Until the file and the report expire")
		}
		if err != nil {
			return state.Status, err
		}
	}
	return "", workflow.NewContinueAsNewError(ctx, importer.Workflow.Name, ref)
}
