package workflows

import (
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/platform/outbox"
)

// OutsideDeletion asks another system to delete a record, for as long as that takes.
func OutsideDeletion(ctx workflow.Context, ref outbox.Ref) error {
	ctx, _ = workflow.NewDisconnectedContext(withRetries(ctx, time.Hour))
	return run(ctx, do.DeleteOutside, ref)
}
