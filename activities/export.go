package activities

import (
	"context"

	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/privacy/export"
)

// BuildExport collects a customer's data into an object.
func (a *Activities) BuildExport(ctx context.Context, in export.Input) error {
	return a.App.Exports.Build(ctx, in)
}

// ReviewExport reads an export's state, expiring it if its time is up.
func (a *Activities) ReviewExport(ctx context.Context, ref outbox.Ref) (export.State, error) {
	return onRow(ctx, a, ref, export.Review)
}

// RemoveExport deletes an export's object.
func (a *Activities) RemoveExport(ctx context.Context, in export.Input) error {
	return a.App.Exports.Remove(ctx, in)
}
