package workflows

import (
	"fmt"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/marketing/automation"
	"github.com/kith-crm/kith/internal/platform/outbox"
)

// AutomationsName is the name under which a schedule starts Automations.
const AutomationsName = "Automations"

// Automations starts the journeys that a date sets off. Events start the others.
func Automations(ctx workflow.Context, sweep Sweep) error {
	return eachOrganisation(withRetries(ctx, time.Minute), sweep, func(ctx workflow.Context, org outbox.Ref) error {
		return run(ctx, do.EnterByDate, org)
	})
}

// Journey takes one customer through any automation. Its steps are in its row, so neither a new kind of
// step nor an edit changes this history. An event that ends the journey wakes it with a signal.
func Journey(ctx workflow.Context, ref outbox.Ref) (automation.Status, error) {
	ctx = withRetries(ctx, 10*time.Minute)
	for {
		state, err := get[automation.State](ctx, do.TakeDueSteps, ref)
		if err != nil || state.Status != automation.Running {
			return state.Status, err
		}
		if err := awaitChange(ctx, state.Remaining, fmt.Sprintf("Step %d: wait", state.Step)); err != nil {
			return "", err
		}
	}
}
