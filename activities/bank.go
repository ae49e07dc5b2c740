package activities

import (
	"context"

	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// MatchBankTransfers matches what is left of a statement, and returns how many transfers that was.
func (a *Activities) MatchBankTransfers(ctx context.Context, ref outbox.Ref) (int, error) {
	return a.inBatches(ctx, func(tx *postgres.Tx) (int, error) { return a.App.Bank.MatchBatch(tx, ref.ID) })
}

// SendInvoiceReminders sends an organisation's reminders that are due, and returns how many.
func (a *Activities) SendInvoiceReminders(ctx context.Context, _ outbox.Ref) (int, error) {
	return a.inBatches(ctx, a.App.Checkout.RemindDue)
}
