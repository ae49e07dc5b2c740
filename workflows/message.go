package workflows

import (
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/outbox"
)

// deliveryPause is the longest pause between attempts to send. The attempts end by themselves,
// because the gate drops a message that has outlived its lifetime.
const deliveryPause = 10 * time.Minute

// DeliverMessage sends one message, for as long as its provider's failures are temporary.
func DeliverMessage(ctx workflow.Context, ref outbox.Ref) (message.Status, error) {
	return get[message.Status](withRetries(ctx, deliveryPause), do.SendMessage, ref)
}

// roundsPerRun keeps a batch's history short, however many messages it has.
const roundsPerRun = 200

// DeliverBatch sends a batch's messages in rounds, and sleeps while the rest wait for the end of quiet
// hours or of a provider's rate limit. Which have left is in their rows, so a crash skips none.
func DeliverBatch(ctx workflow.Context, batch outbox.Ref) error {
	ctx = withRetries(ctx, time.Minute)
	for range roundsPerRun {
		round, err := get[message.Round](ctx, do.SendDueMessages, batch)
		if err != nil || round.Done {
			return err
		}
		if round.Wait > 0 {
			if err := awaitChange(ctx, round.Wait, "No message is due"); err != nil {
				return err
			}
		}
	}
	return workflow.NewContinueAsNewError(ctx, message.BatchWorkflow.Name, batch)
}

// ConfirmOptIn sends the link through which a customer confirms their marketing consent.
func ConfirmOptIn(ctx workflow.Context, ref outbox.Ref) (message.Status, error) {
	if err := run(withRetries(ctx, time.Minute), do.StageOptInRequest, ref); err != nil {
		return "", err
	}
	return DeliverMessage(ctx, ref)
}
