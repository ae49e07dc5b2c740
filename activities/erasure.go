package activities

import (
	"context"

	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/privacy/erasure"
)

// ReviewErasure reads an erasure's state, starting it if its grace period is over.
func (a *Activities) ReviewErasure(ctx context.Context, ref outbox.Ref) (erasure.State, error) {
	return onRow(ctx, a, ref, erasure.Review)
}

// RemovePersonalFiles deletes the objects that do not wait for the end of the grace period.
func (a *Activities) RemovePersonalFiles(ctx context.Context, ref outbox.Ref) error {
	return a.App.Erasures.RemoveObjects(ctx, ref.ID)
}

// SendErasureConfirmation sends the last message or gives it up, and says which.
func (a *Activities) SendErasureConfirmation(ctx context.Context, ref outbox.Ref) (string, error) {
	return a.App.Erasures.SendConfirmation(ctx, ref.ID)
}

// AnonymiseAppointments is step 1 of an erasure. Like the other nine, it returns how many rows it changed.
func (a *Activities) AnonymiseAppointments(ctx context.Context, ref outbox.Ref) (int64, error) {
	return a.App.Erasures.Step(ctx, ref.ID, datamap.AnonymiseAppointments)
}

// DeleteSessions is step 2 of an erasure.
func (a *Activities) DeleteSessions(ctx context.Context, ref outbox.Ref) (int64, error) {
	return a.App.Erasures.Step(ctx, ref.ID, datamap.DeleteSessions)
}

// CloseWallet is step 3 of an erasure.
func (a *Activities) CloseWallet(ctx context.Context, ref outbox.Ref) (int64, error) {
	return a.App.Erasures.Step(ctx, ref.ID, datamap.CloseWallet)
}

// DeleteReviews is step 4 of an erasure.
func (a *Activities) DeleteReviews(ctx context.Context, ref outbox.Ref) (int64, error) {
	return a.App.Erasures.Step(ctx, ref.ID, datamap.DeleteReviews)
}

// DeleteNotifications is step 5 of an erasure.
func (a *Activities) DeleteNotifications(ctx context.Context, ref outbox.Ref) (int64, error) {
	return a.App.Erasures.Step(ctx, ref.ID, datamap.DeleteNotifications)
}

// DeletePaymentMethods is step 6 of an erasure.
func (a *Activities) DeletePaymentMethods(ctx context.Context, ref outbox.Ref) (int64, error) {
	return a.App.Erasures.Step(ctx, ref.ID, datamap.DeletePaymentMethods)
}

// AnonymiseCompletedPayments is step 7 of an erasure.
func (a *Activities) AnonymiseCompletedPayments(ctx context.Context, ref outbox.Ref) (int64, error) {
	return a.App.Erasures.Step(ctx, ref.ID, datamap.AnonymisePayments)
}

// DeleteIncompletePayments is step 8 of an erasure.
func (a *Activities) DeleteIncompletePayments(ctx context.Context, ref outbox.Ref) (int64, error) {
	return a.App.Erasures.Step(ctx, ref.ID, datamap.DeleteIncompletePayments)
}

// DeleteCustomerRecord is step 9 of an erasure.
func (a *Activities) DeleteCustomerRecord(ctx context.Context, ref outbox.Ref) (int64, error) {
	return a.App.Erasures.Step(ctx, ref.ID, datamap.DeleteCustomerRecord)
}

// RecordDeletion is step 10 of an erasure.
func (a *Activities) RecordDeletion(ctx context.Context, ref outbox.Ref) (int64, error) {
	return a.App.Erasures.Step(ctx, ref.ID, datamap.RecordDeletion)
}

// VerifyErasure fails if anything of the customer is left.
func (a *Activities) VerifyErasure(ctx context.Context, ref outbox.Ref) error {
	return a.App.Erasures.Verify(ctx, ref.ID)
}

// StoreErasureReceipt signs the receipt, which completes the erasure.
func (a *Activities) StoreErasureReceipt(ctx context.Context, ref outbox.Ref) error {
	return a.App.Erasures.Complete(ctx, ref.ID)
}
