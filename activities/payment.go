package activities

import (
	"context"
	"errors"

	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/payment"
)

// SyncPayment takes a payment and its refunds as far as Stripe lets them go now.
func (a *Activities) SyncPayment(ctx context.Context, ref outbox.Ref) (checkout.Progress, error) {
	return a.App.Checkout.SyncPayment(ctx, ref.ID)
}

// SavePaymentMethod fetches the outcome of a set-up, unless the method or its customer has gone since.
func (a *Activities) SavePaymentMethod(ctx context.Context, ref outbox.Ref) error {
	_, err := a.App.Checkout.FinishSetUp(ctx, ref.ID)
	if errors.Is(err, payment.ErrNoMethod) || errors.Is(err, customer.ErrErased) {
		return nil
	}
	return err
}

// FetchSavedMethods asks Stripe about the next linked customers, and returns how many there were.
func (a *Activities) FetchSavedMethods(ctx context.Context, _ outbox.Ref) (int, error) {
	return a.App.Checkout.FetchMethods(ctx)
}
