package activities

import (
	"context"

	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/sales/checkout"
)

// ExpirePassesAndGiftCards writes off what has run out in an organisation, a batch per transaction.
// It returns how many it wrote off.
func (a *Activities) ExpirePassesAndGiftCards(ctx context.Context, _ outbox.Ref) (int, error) {
	return a.inBatches(ctx, checkout.ExpireDue)
}
