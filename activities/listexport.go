package activities

import (
	"context"

	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/transfer/listexport"
)

// WriteList streams a list into its file.
func (a *Activities) WriteList(ctx context.Context, ref outbox.Ref) error {
	return a.App.Lists.Build(ctx, ref.ID)
}

// ReviewList reads a list export's state, expiring it if its time is up.
func (a *Activities) ReviewList(ctx context.Context, ref outbox.Ref) (listexport.State, error) {
	return onRow(ctx, a, ref, listexport.Review)
}

// RemoveList deletes a list export's file.
func (a *Activities) RemoveList(ctx context.Context, ref outbox.Ref) error {
	return a.App.Lists.Remove(ctx, ref.ID)
}
