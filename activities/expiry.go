package activities

import (
	"context"

	"github.com/kith-crm/kith/internal/base/progress"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
)

// ExpirePassesAndGiftCards writes off what has run out in an organisation, a batch per transaction.
// It returns how many it wrote off.
func (a *Activities) ExpirePassesAndGiftCards(ctx context.Context, _ outbox.Ref) (total int, err error) {
	for {
		expired, err := postgres.Get(ctx, a.App.DB, checkout.ExpireDue)
		if expired == 0 || err != nil {
			return total, err
		}
		total += expired
		progress.Add(ctx, expired)
	}
}
