package activities

import (
	"context"

	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/messaging/verification"
	"github.com/kith-crm/kith/internal/platform/outbox"
)

// SendCode sends the message that carries a one-time code.
func (a *Activities) SendCode(ctx context.Context, ref outbox.Ref) (message.Status, error) {
	return a.SendMessage(ctx, ref)
}

// ReviewVerification reads a verification's state, expiring it if its time is up.
func (a *Activities) ReviewVerification(ctx context.Context, ref outbox.Ref) (verification.State, error) {
	return onRow(ctx, a, ref, verification.Review)
}

// NotifyPreviousContact sends the message that tells an address it has been replaced.
func (a *Activities) NotifyPreviousContact(ctx context.Context, ref outbox.Ref) (message.Status, error) {
	return a.SendMessage(ctx, ref)
}
