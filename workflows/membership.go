package workflows

import (
	"fmt"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/membership"
)

// Membership renews a membership and duns it until it ends. It sleeps until the next day on which something is due,
// and a payment, a new payment method or an edit wakes it sooner. Each step answers with the one that follows.
func Membership(ctx workflow.Context, ref outbox.Ref) error {
	// Cancelling the run would leave a member who is never billed again. Cancel the membership instead.
	ctx, _ = workflow.NewDisconnectedContext(withRetries(ctx, 10*time.Minute))
	if !upToDate(ctx) {
		return membershipOfFirstRelease(ctx, ref)
	}
	for step := membership.NoStep; !workflow.GetInfo(ctx).GetContinueAsNewSuggested(); {
		m, err := takeMembershipStep(ctx, ref, step)
		if err != nil {
			return err
		}
		reportMembership(ctx, m)
		if m.Status == membership.Cancelled {
			return nil
		}
		step = m.Next
		if m.Wait == 0 {
			continue
		}
		signalled, err := awaitSignal(ctx, m.Wait, sleepsUntil[m.Status])
		if err != nil {
			return err
		}
		if signalled {
			step = membership.NoStep
		}
	}
	// The next run begins with a check, so a signal that is left behind loses nothing.
	return workflow.NewContinueAsNewError(ctx, membership.Workflow.Name, ref)
}

func takeMembershipStep(ctx workflow.Context, ref outbox.Ref, step membership.Step) (checkout.Standing, error) {
	take := func(activity any, summary string) (checkout.Standing, error) {
		return get[checkout.Standing](withSummary(ctx, summary), activity, ref)
	}
	switch step {
	case membership.StepRenew:
		return take(do.RenewMembership, "Bill the next period")
	case membership.StepCharge:
		return take(do.ChargeMember, "Try to collect what is owed")

	// Dunning, for as long as the charges fail.
	case membership.StepFallBehind:
		return take(do.RecordFailedPayment, "Unpaid: plan the next attempt")
	case membership.StepSuspend:
		return take(do.SuspendMembership, "Still unpaid: take access away")
	case membership.StepNotify:
		return take(do.NotifyMember, "Ask the member to pay")
	case membership.StepCancel:
		return take(do.CancelUnpaidMembership, "Give up, and tell the member and the staff")

	// What the member has asked for.
	case membership.StepPause:
		return take(do.PauseMembership, "Begin the pause")
	case membership.StepResume:
		return take(do.ResumeMembership, "End the pause")
	case membership.StepEnd:
		return take(do.EndMembership, "The last period is over")
	}
	return take(do.CheckMembership, "See what is due")
}

// sleepsUntil says in the Temporal UI what a membership is waiting for.
var sleepsUntil = map[membership.Status]string{
	membership.Pending:   "Until it starts and is paid",
	membership.Active:    "Until the next renewal or pause",
	membership.Paused:    "Until the pause ends",
	membership.PastDue:   "Dunning: until the next attempt",
	membership.Suspended: "Dunning, suspended: until the next attempt",
}

func reportMembership(ctx workflow.Context, m checkout.Standing) {
	var facts []string
	if m.Failures > 0 {
		facts = append(facts, fmt.Sprintf("Failed attempts: %d", m.Failures))
	}
	if m.NextOn != "" {
		facts = append(facts, "Next due: "+string(m.NextOn))
	}
	reportCustomer(ctx, m.CustomerID)
	report(ctx, m.Status, facts...)
}

// membershipOfFirstRelease replays what the first release did. At its next wake-up the run continues as new.
func membershipOfFirstRelease(ctx workflow.Context, ref outbox.Ref) error {
	for range reviewsPerRun {
		standing, err := get[checkout.Standing](ctx, do.ReviewMembership, ref)
		if err != nil {
			return err
		}
		reportMembership(ctx, standing)
		if standing.Status == membership.Cancelled {
			return nil
		}
		if err := awaitChange(ctx, standing.Wait, sleepsUntil[standing.Status]); err != nil {
			return err
		}
		if upToDate(ctx) {
			break
		}
	}
	ctx = workflow.WithWorkflowTaskQueue(ctx, string(membership.Workflow.Queue))
	return workflow.NewContinueAsNewError(ctx, membership.Workflow.Name, ref)
}
