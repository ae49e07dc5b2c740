package activities

import (
	"context"

	"github.com/kith-crm/kith/internal/platform/outbox"
)

// DeleteOutside makes one attempt to have another system delete a record.
func (a *Activities) DeleteOutside(ctx context.Context, ref outbox.Ref) error {
	return a.App.Outside.Delete(ctx, a.App.DB, ref.ID)
}
