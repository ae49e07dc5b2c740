package activities

import (
	"context"

	"go.temporal.io/sdk/activity"

	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// SendMessage takes a message through the gate.
func (a *Activities) SendMessage(ctx context.Context, ref outbox.Ref) (message.Status, error) {
	return a.App.Gate.Deliver(ctx, ref.ID)
}

// SendDueMessages takes a batch's next due messages through the gate. It ends its round early when the worker stops.
func (a *Activities) SendDueMessages(ctx context.Context, batch outbox.Ref) (message.Round, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() {
		select {
		case <-activity.GetWorkerStopChannel(ctx):
			cancel()
		case <-ctx.Done():
		}
	}()
	return a.App.Gate.DeliverDue(ctx, batch.ID)
}

// StageOptInRequest prepares the message that asks a customer to confirm their marketing consent.
func (a *Activities) StageOptInRequest(ctx context.Context, ref outbox.Ref) error {
	return a.App.DB.Tx(ctx, func(tx *postgres.Tx) error { return a.App.Gate.AskToConfirm(tx, ref.ID) })
}
