package workflows

import (
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/platform/outbox"
)

// ExpiryName is the name under which a schedule starts Expiry.
const ExpiryName = "Expiry"

// Expiry writes off the passes and gift cards that have run out.
func Expiry(ctx workflow.Context, sweep Sweep) error {
	return eachOrganisation(withRetries(ctx, time.Minute), sweep, func(ctx workflow.Context, org outbox.Ref) error {
		return run(ctx, do.ExpirePassesAndGiftCards, org)
	})
}
