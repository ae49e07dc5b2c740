package workflows

import (
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/privacy/erasure"
)

// Erasure waits out the grace period of a customer who is already hidden, and then removes them.
func Erasure(ctx workflow.Context, ref outbox.Ref) (erasure.Status, error) {
	// Cancelling the run would leave a person hidden but not erased. A restore is the way to stop it.
	ctx, _ = workflow.NewDisconnectedContext(withRetries(ctx, time.Minute))

	status, err := awaitGrace(ctx, ref)
	if status == erasure.Completed && workflow.GetVersion(ctx, "file-receipt", workflow.DefaultVersion, 1) == 1 {
		// The run before this one was lost, perhaps between signing the receipt and filing its copy.
		return status, run(ctx, do.StoreErasureReceipt, ref)
	}
	if err != nil || status != erasure.Running {
		return status, err
	}
	report(ctx, status)
	for _, step := range []any{
		do.SendErasureConfirmation,

		do.AnonymiseAppointments,
		do.DeleteSessions,
		do.CloseWallet,
		do.DeleteReviews,
		do.DeleteNotifications,
		do.DeletePaymentMethods,
		do.AnonymiseCompletedPayments,
		do.DeleteIncompletePayments,
		do.DeleteCustomerRecord,
		do.RecordDeletion,

		do.VerifyErasure,
		do.StoreErasureReceipt,
	} {
		if err := run(ctx, step, ref); err != nil {
			return status, err
		}
	}
	return erasure.Completed, nil
}

// awaitGrace returns when the erasure is due, or has been undone.
func awaitGrace(ctx workflow.Context, ref outbox.Ref) (erasure.Status, error) {
	state, err := get[erasure.State](ctx, do.ReviewErasure, ref)
	if err != nil {
		return "", err
	}
	if state.Status == erasure.Scheduled {
		// Not awaited: the ninth step removes whatever an outage of S3 has left.
		workflow.ExecuteActivity(ctx, do.RemovePersonalFiles, ref)
	}
	for state.Status == erasure.Scheduled {
		report(ctx, state.Status)
		if err := awaitChange(ctx, state.Remaining, "Grace period"); err != nil {
			return state.Status, err
		}
		state, err = get[erasure.State](ctx, do.ReviewErasure, ref)
		if err != nil {
			return "", err
		}
	}
	return state.Status, nil
}
