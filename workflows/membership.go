package workflows

import (
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/membership"
)

// reviewsPerRun keeps the history of a workflow that lives for years short.
const reviewsPerRun = 100

// sleepsUntil says in the Temporal UI what a membership is waiting for.
var sleepsUntil = map[membership.Status]string{
	membership.Pending:   "Until it starts and is paid",
	membership.Active:    "Until the next renewal or pause",
	membership.Paused:    "Until the pause ends",
	membership.PastDue:   "Dunning: until the next attempt",
	membership.Suspended: "Dunning, suspended: until the next attempt",
}

// Membership renews a membership and duns it until it ends. It sleeps until the next day on which
// something is due, and a payment, a new payment method or an edit wakes it sooner. Charges at Stripe
// are runs of Payment, whose outcome wakes it too.
func Membership(ctx workflow.Context, ref outbox.Ref) error {
	// Cancelling the run would leave a member who is never billed again. Cancel the membership instead.
	ctx, _ = workflow.NewDisconnectedContext(withRetries(ctx, 10*time.Minute))
	for range reviewsPerRun {
		standing, err := get[checkout.Standing](ctx, do.ReviewMembership, ref)
		if err != nil || standing.Status == membership.Cancelled {
			return err
		}
		if err := awaitChange(ctx, standing.Wait, sleepsUntil[standing.Status]); err != nil {
			return err
		}
	}
	// The next run begins with a review, so a signal that is left behind loses nothing.
	return workflow.NewContinueAsNewError(ctx, membership.Workflow.Name, ref)
}
