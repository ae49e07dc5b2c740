package workflows

import (
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/sales/checkout"
)

// reviewsPerRun keeps the history of a workflow that lives long short.
const reviewsPerRun = 100

// Payment follows a payment and its refunds at Stripe until nothing about them is open. Webhooks
// wake it, and it asks by itself if none comes.
func Payment(ctx workflow.Context, ref outbox.Ref) error {
	// Cancelling the run would leave a charge whose outcome nobody records.
	ctx, _ = workflow.NewDisconnectedContext(withRetries(ctx, 5*time.Minute))
	for range reviewsPerRun {
		progress, err := get[checkout.Progress](ctx, do.SyncPayment, ref)
		if err != nil || progress.Done {
			return err
		}
		if err := awaitChange(ctx, progress.Wait, "Until Stripe has an outcome"); err != nil {
			return err
		}
	}
	return workflow.NewContinueAsNewError(ctx, checkout.PaymentWorkflow.Name, ref)
}

// PaymentMethod saves a method whose set-up has succeeded at Stripe.
func PaymentMethod(ctx workflow.Context, ref outbox.Ref) error {
	return run(withRetries(ctx, 5*time.Minute), do.SavePaymentMethod, ref)
}

// FetchPaymentMethods fetches the saved methods of the customers whom an organisation has linked to Stripe.
func FetchPaymentMethods(ctx workflow.Context, ref outbox.Ref) error {
	ctx = withRetries(ctx, 5*time.Minute)
	for range reviewsPerRun {
		fetched, err := get[int](ctx, do.FetchSavedMethods, ref)
		if err != nil || fetched == 0 {
			return err
		}
	}
	return workflow.NewContinueAsNewError(ctx, checkout.FetchWorkflow.Name, ref)
}
