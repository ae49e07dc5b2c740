package workflows

import (
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/message"
	"github.com/kith-crm/kith/internal/outbox"
)

// deliveryPause is the longest pause between attempts to send. The attempts end by themselves,
// because the gate drops a message that has outlived its lifetime.
const deliveryPause = 10 * time.Minute

// DeliverMessage sends one message, for as long as its provider's failures are temporary.
func DeliverMessage(ctx workflow.Context, ref outbox.Ref) (message.Status, error) {
	return get[message.Status](persistently(ctx, deliveryPause), do.SendMessage, ref)
}
