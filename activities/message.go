package activities

import (
	"context"

	"github.com/kith-crm/kith/internal/message"
	"github.com/kith-crm/kith/internal/outbox"
)

// SendMessage takes a message through the gate.
func (a *Activities) SendMessage(ctx context.Context, ref outbox.Ref) (message.Status, error) {
	return a.App.Gate.Deliver(ctx, ref.ID)
}
