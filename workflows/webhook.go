package workflows

import (
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/webhook"
)

// Webhook delivers events to one destination, with growing pauses after failures, until it is deleted.
func Webhook(ctx workflow.Context, ref outbox.Ref) error {
	ctx = withRetries(ctx, time.Minute)
	for !workflow.GetInfo(ctx).GetContinueAsNewSuggested() {
		round, err := get[webhook.Round](ctx, do.DeliverWebhookEvents, ref)
		switch {
		case err != nil, round.Gone:
			return err
		case round.Down:
			report(ctx, "receiver_down")
			err = workflow.Sleep(ctx, round.Wait)
		case round.Wait == 0:
		case round.Attempted > 0:
			report(ctx, statusWaiting)
			// An event that shared the last signal may have committed just after this round.
			err = awaitChange(ctx, min(round.Wait, 2*time.Second), "Until the next event")
		default:
			report(ctx, statusWaiting)
			err = awaitChange(ctx, round.Wait, "Until the next event or retry")
		}
		if err != nil {
			return err
		}
	}
	return workflow.NewContinueAsNewError(ctx, webhook.Workflow.Name, ref)
}
