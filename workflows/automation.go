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

// Journey takes one customer through any automation. Its steps are in its row, so an edit changes no history. An
// event that ends the journey wakes it with a signal.
func Journey(ctx workflow.Context, ref outbox.Ref) (automation.Status, error) {
	ctx = withRetries(ctx, 10*time.Minute)
	if !upToDate(ctx) {
		return journeyOfFirstRelease(ctx, ref)
	}
	var j automation.State
	for !workflow.GetInfo(ctx).GetContinueAsNewSuggested() {
		var err error
		j, err = takeJourneyStep(ctx, ref, j)
		if err != nil {
			return "", err
		}
		reportCustomer(ctx, j.CustomerID)
		report(ctx, j.Status, fmt.Sprintf("Steps done: %d of %d", j.Step, j.Steps))
		if j.Status != automation.Running {
			return j.Status, nil
		}
		if j.Remaining == 0 {
			continue
		}
		signalled, err := awaitSignal(ctx, j.Remaining, fmt.Sprintf("Until step %d", j.Step+1))
		if err != nil {
			return "", err
		}
		if signalled {
			j.Next = ""
		}
	}
	return "", workflow.NewContinueAsNewError(ctx, automation.Workflow.Name, ref)
}

func takeJourneyStep(ctx workflow.Context, ref outbox.Ref, j automation.State) (automation.State, error) {
	take := func(activity any) (automation.State, error) {
		labelled := withSummary(ctx, fmt.Sprintf("Step %d of %d", j.Step+1, j.Steps))
		return get[automation.State](labelled, activity, automation.Position{Ref: ref, Step: j.Step})
	}
	switch j.Next {
	case automation.WaitStep:
		return take(do.BeginWait)
	case automation.ConditionStep:
		return take(do.CheckCondition)
	case automation.MessageStep:
		return take(do.MessageCustomer)
	case automation.TagStep:
		return take(do.TagCustomer)
	case automation.GrantStep:
		return take(do.GrantReward)
	case automation.AlertStep:
		return take(do.AlertStaff)
	}
	return get[automation.State](withSummary(ctx, "See what is due"), do.CheckJourney, ref)
}

// journeyOfFirstRelease replays what the first release did. At its next wake-up the run continues as new.
func journeyOfFirstRelease(ctx workflow.Context, ref outbox.Ref) (automation.Status, error) {
	for {
		state, err := get[automation.State](ctx, do.TakeDueSteps, ref)
		if err != nil || state.Status != automation.Running {
			return state.Status, err
		}
		report(ctx, state.Status)
		if err := awaitChange(ctx, state.Remaining, fmt.Sprintf("Step %d: wait", state.Step)); err != nil {
			return "", err
		}
		if upToDate(ctx) {
			ctx = workflow.WithWorkflowTaskQueue(ctx, string(automation.Workflow.Queue))
			return "", workflow.NewContinueAsNewError(ctx, automation.Workflow.Name, ref)
		}
	}
}
