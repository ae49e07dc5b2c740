package workflows

import (
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/platform/outbox"
)

// HousekeepingName is the name under which a schedule starts Housekeeping.
const HousekeepingName = "Housekeeping"

// Housekeeping deletes what has expired.
func Housekeeping(ctx workflow.Context, sweep Sweep) error {
	ctx = withRetries(ctx, time.Minute)
	if sweep == (Sweep{}) {
		if err := run(ctx, do.PurgeRateLimits); err != nil {
			return err
		}
	}
	return eachOrganisation(ctx, sweep, func(ctx workflow.Context, org outbox.Ref) error {
		return run(ctx, do.PurgeExpiredRows, org)
	})
}
