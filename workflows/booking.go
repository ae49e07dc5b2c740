package workflows

import (
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/sales/checkout"
)

// TimetableName is the name under which a schedule starts Timetable.
const TimetableName = "Timetable"

// Timetable gives the open-ended series their next weeks.
func Timetable(ctx workflow.Context, sweep Sweep) error {
	return eachOrganisation(withRetries(ctx, time.Minute), sweep, func(ctx workflow.Context, org outbox.Ref) error {
		return run(ctx, do.ExtendSeries, org)
	})
}

// WaitingList gives each place that comes free in a class to the first in line who can pay for it, until the cut-off.
func WaitingList(ctx workflow.Context, class outbox.Ref) error {
	return untilDone(ctx, do.ServeWaitingList, class, "Until a place comes free, or the cut-off")
}

// BookingReminders sends an organisation's reminders, each at its time. A booking that is made, moved or cancelled
// wakes it only if that changes when the next one is due.
func BookingReminders(ctx workflow.Context, org outbox.Ref) error {
	return untilDone(ctx, do.SendBookingReminders, org, "Until the next reminder")
}

// untilDone runs a step whenever it is due or a signal comes, until the step finds nothing left to wait for.
func untilDone(ctx workflow.Context, step any, ref outbox.Ref, waitingFor string) error {
	ctx = withRetries(ctx, time.Minute)
	for !workflow.GetInfo(ctx).GetContinueAsNewSuggested() {
		progress, err := get[checkout.Progress](ctx, step, ref)
		if err != nil {
			return err
		}
		if !progress.Done {
			if err := awaitChange(ctx, progress.Wait, waitingFor); err != nil {
				return err
			}
		} else if len(takeSignals(ctx)) == 0 { // a signal may stand for a row that the step has not seen
			return nil
		}
	}
	return workflow.NewContinueAsNewError(ctx, workflow.GetInfo(ctx).WorkflowType.Name, ref)
}
