package checkout

import (
	"context"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/payment"
)

// Unanswered reports whether Stripe has yet to give its first answer about a payment.
func Unanswered(p *payment.Payment) bool {
	return p.Method == payment.Provider && p.Status == payment.Pending && p.ClientSecret == nil
}

// NeedsConfirmation reports whether the bank wants the customer to confirm the charge to a saved method.
func NeedsConfirmation(p *payment.Payment) bool {
	return p.Status == payment.Pending && p.PaymentMethodID != nil && p.ClientSecret != nil
}

// BeginConfirmation returns the page on which the customer confirms such a payment to their bank, and
// which leads on to returnURL. There is no page if the bank has stopped asking.
func (s *Service) BeginConfirmation(ctx context.Context, id uuid.UUID, returnURL string) (page string, err error) {
	p, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (*payment.Payment, error) { return payment.Get(tx, id) })
	if err != nil {
		return "", fmt.Errorf("read the payment: %w", err)
	}
	if !NeedsConfirmation(p) {
		return "", fault.New(fault.Conflict, "This payment needs no confirmation")
	}
	client, err := s.client(ctx)
	if err != nil {
		return "", err
	}
	charge, err := s.buildCharge(ctx, client, p)
	if err != nil {
		return "", explainRefusal(err)
	}
	page, err = client.ConfirmInPerson(ctx, p.ProviderID, charge.Method, returnURL)
	return page, explainRefusal(err)
}

// FinishConfirmation has the payment's workflow look at Stripe, ahead of the webhook, and waits a moment
// for the outcome. A customer who left the bank's page unanswered has none, which is no error.
func (s *Service) FinishConfirmation(ctx context.Context, id uuid.UUID) error {
	err := s.whileOpen(ctx, id, func(tx *postgres.Tx, p *payment.Payment) error {
		if !NeedsConfirmation(p) {
			return nil
		}
		return PaymentWorkflow.SignalThat(tx, id, "customer_returned")
	})
	if err != nil {
		return err
	}
	_, _ = s.DB.Await(ctx, func(tx *postgres.Tx) (bool, error) {
		p, err := payment.Get(tx, id)
		if err != nil {
			return false, err
		}
		return !NeedsConfirmation(p), nil
	})
	return nil
}

// AwaitCharge waits a moment for Stripe's first answer about an order's payments. The order stands
// either way, so a failure to find out is no error.
func (s *Service) AwaitCharge(ctx context.Context, orderID uuid.UUID) {
	answered := func(tx *postgres.Tx) (bool, error) {
		payments, err := payment.OfOrder(tx, orderID)
		if err != nil {
			return false, err
		}
		return !slices.ContainsFunc(payments, func(p payment.Payment) bool { return Unanswered(&p) }), nil
	}
	if done, _ := postgres.Get(ctx, s.DB, answered); !done {
		_, _ = s.DB.Await(ctx, answered)
	}
}

// AwaitPayment waits a moment for Stripe's first answer about a payment, and returns the payment as it then stands.
func (s *Service) AwaitPayment(ctx context.Context, id uuid.UUID) (*payment.Payment, error) {
	read := func(tx *postgres.Tx) (*payment.Payment, error) { return payment.Get(tx, id) }
	_, _ = s.DB.Await(ctx, func(tx *postgres.Tx) (bool, error) { // the reading below reports a failure
		p, err := read(tx)
		return err == nil && !Unanswered(p), err
	})
	return postgres.Get(ctx, s.DB, read)
}
