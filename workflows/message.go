package workflows

import (
	"errors"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/outbox"
)

// deliveryPause is the longest pause between attempts to send. The attempts end by themselves,
// because the gate drops a message that has outlived its lifetime.
const deliveryPause = 10 * time.Minute

// DeliverMessage sends one message, for as long as its provider's failures are temporary. It waits for the end of
// quiet hours or of a rate limit on a timer, from which it can be woken.
func DeliverMessage(ctx workflow.Context, ref outbox.Ref) (message.Status, error) {
	ctx = withRetries(ctx, deliveryPause)
	policy := *workflow.GetActivityOptions(ctx).RetryPolicy
	policy.NonRetryableErrorTypes = []string{string(fault.RateLimited)}
	ctx = workflow.WithRetryPolicy(ctx, policy)
	for {
		status, err := get[message.Status](ctx, do.SendMessage, ref)
		held, ok := errors.AsType[*temporal.ApplicationError](err)
		if !ok || held.Type() != string(fault.RateLimited) {
			return status, err
		}
		if err := awaitChange(ctx, held.NextRetryDelay(), "Until it may be sent"); err != nil {
			return message.Queued, err
		}
		if workflow.GetInfo(ctx).GetContinueAsNewSuggested() {
			return message.Queued, workflow.NewContinueAsNewError(ctx, message.Workflow.Name, ref)
		}
	}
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
