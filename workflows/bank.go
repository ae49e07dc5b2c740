package workflows

import (
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/platform/outbox"
)

// InvoiceRemindersName is the name under which a schedule starts InvoiceReminders.
const InvoiceRemindersName = "InvoiceReminders"

// InvoiceReminders reminds customers of their overdue invoices.
func InvoiceReminders(ctx workflow.Context, sweep Sweep) error {
	return eachOrganisation(withRetries(ctx, time.Minute), sweep, func(ctx workflow.Context, org outbox.Ref) error {
		return run(ctx, do.SendInvoiceReminders, org)
	})
}

// MatchBankStatement pays invoices with the transfers of one statement. Each is matched and marked in one transaction.
func MatchBankStatement(ctx workflow.Context, ref outbox.Ref) (matched int, err error) {
	// Cancelling the run would only have the reconciler start another.
	ctx, _ = workflow.NewDisconnectedContext(withRetries(ctx, time.Minute))
	return get[int](withSummary(ctx, "Match by reference, and queue the rest"), do.MatchBankTransfers, ref)
}
