package activities

import (
	"context"

	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/webhook"
)

// DeliverWebhookEvents tries a webhook's due deliveries, and says when to look again.
func (a *Activities) DeliverWebhookEvents(ctx context.Context, ref outbox.Ref) (webhook.Round, error) {
	return a.App.Webhooks.DeliverDue(ctx, ref.ID)
}
