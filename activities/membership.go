package activities

import (
	"context"

	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/sales/checkout"
)

// ReviewMembership does what is due for a membership, and says how long nothing else is.
func (a *Activities) ReviewMembership(ctx context.Context, ref outbox.Ref) (checkout.Standing, error) {
	return onRow(ctx, a, ref, a.App.Checkout.ReviewMembership)
}
