package workflows

import (
	"errors"
	"time"

	"github.com/google/uuid"
	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/platform/outbox"
)

// HousekeepingName is the name under which a schedule starts Housekeeping.
const HousekeepingName = "Housekeeping"

// Sweep is how far a scheduled workflow has come through the organisations. A schedule starts it at zero.
type Sweep struct {
	After uuid.UUID `json:"after"`
}

const organisationsPerRun = 200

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

// eachOrganisation visits a batch of organisations, and continues as new with the next. An
// organisation that keeps failing is left for the next scheduled run, so that it holds up no other.
func eachOrganisation(ctx workflow.Context, sweep Sweep, visit func(workflow.Context, outbox.Ref) error) error {
	ids, err := get[[]uuid.UUID](ctx, do.ListOrganisations, sweep.After, organisationsPerRun)
	if err != nil {
		return err
	}
	var failures error
	for _, id := range ids {
		limited := workflow.WithScheduleToCloseTimeout(ctx, 30*time.Minute)
		if err := visit(limited, outbox.Ref{OrgID: id, ID: id}); err != nil {
			workflow.GetLogger(ctx).Error("a scheduled task failed for an organisation",
				"org_id", id.String(), "error", err)
			failures = errors.Join(failures, err)
		}
	}
	if len(ids) < organisationsPerRun || ctx.Err() != nil {
		return failures
	}
	return workflow.NewContinueAsNewError(ctx, workflow.GetInfo(ctx).WorkflowType.Name, Sweep{After: ids[len(ids)-1]})
}
