package activities

import (
	"context"

	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/merge"
)

// MergeCustomers moves everything of one customer to another, in one transaction.
func (a *Activities) MergeCustomers(ctx context.Context, ref outbox.Ref) (merge.Status, error) {
	return onRow(ctx, a, ref, a.App.Merges.Run)
}

// ScanForDuplicates brings an organisation's suggestions up to date.
func (a *Activities) ScanForDuplicates(ctx context.Context, _ outbox.Ref) (int64, error) {
	return postgres.Get(ctx, a.App.DB, merge.ScanDuplicates)
}
