package activities

import (
	"context"

	"github.com/kith-crm/kith/internal/marketing/bulk"
	"github.com/kith-crm/kith/internal/platform/outbox"
)

// SelectBulkTargets fixes whom a bulk action reaches.
func (a *Activities) SelectBulkTargets(ctx context.Context, ref outbox.Ref) error {
	return bulk.Select(ctx, a.App.DB, ref.ID)
}

// ApplyBulkBatch works on the next customers of a bulk action.
func (a *Activities) ApplyBulkBatch(ctx context.Context, ref outbox.Ref) (bulk.Status, error) {
	return bulk.Advance(ctx, a.App.DB, ref.ID, bulk.Services{Login: a.App.Login, Checkout: a.App.Checkout})
}

// AbandonBulkAction records that a bulk action has failed.
func (a *Activities) AbandonBulkAction(ctx context.Context, ref outbox.Ref) (bulk.Status, error) {
	return onRow(ctx, a, ref, bulk.Abandon)
}
