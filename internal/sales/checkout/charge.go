package checkout

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/stripe"
)

// PaymentWorkflow keeps one payment in step with Stripe until nothing about it is open. A payment
// starts a run, and so does each of its refunds and each webhook that comes after its outcome.
var PaymentWorkflow = outbox.Workflow[outbox.Ref]{Name: "Payment", Queue: outbox.Outbound}

// paymentWorkflowFor keeps a payment that a person is making from queuing behind the day's renewals.
func paymentWorkflowFor(tx *postgres.Tx) outbox.Workflow[outbox.Ref] {
	if tx.Actor.Role == actor.System {
		return PaymentWorkflow
	}
	return PaymentWorkflow.Awaited()
}

// pollInterval bounds how late Kith learns of an outcome whose webhook never came.
const pollInterval = 6 * time.Hour

// Progress tells a workflow whether to end, or else how long to sleep unless it is signalled.
type Progress struct {
	Done bool          `json:"done"`
	Wait time.Duration `json:"wait,omitempty"`
}

func (s *Service) client(ctx context.Context) (stripe.Client, error) {
	key, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (string, error) {
		settings, err := billing.Current(tx)
		if err != nil {
			return "", err
		}
		return billing.Reveal(tx, settings.StripeSecretKey)
	})
	if err != nil {
		return stripe.Client{}, fmt.Errorf("read the Stripe key: %w", err)
	}
	return s.Stripe.Open(key), nil
}

// SyncPayment takes a payment as far as it can go now. It may be repeated or run twice at once, and
// killed anywhere: a payment has one intent, which is stored before it is confirmed, and every
// later step starts by asking Stripe where that intent stands.
func (s *Service) SyncPayment(ctx context.Context, id uuid.UUID) (Progress, error) {
	progress, err := s.syncPayment(ctx, id)
	switch {
	case errors.Is(err, customer.ErrErased), errors.Is(err, payment.ErrNotFound):
		return Progress{Done: true}, nil
	case errors.Is(err, billing.ErrNoStripe):
		return Progress{Done: true}, s.settleWithoutStripe(ctx, id)
	}
	return progress, err
}

func (s *Service) syncPayment(ctx context.Context, id uuid.UUID) (Progress, error) {
	read := func(tx *postgres.Tx) (*payment.Payment, error) { return payment.Lock(tx, id) }
	p, err := postgres.Get(ctx, s.DB, read)
	if err != nil {
		return Progress{}, fmt.Errorf("read the payment: %w", err)
	}
	if p.Status == payment.Failed || p.Status == payment.Cancelled {
		return Progress{Done: true}, nil
	}
	client, err := s.client(ctx)
	if err != nil {
		return Progress{}, err
	}
	if p.Status.Open() {
		if err := s.charge(ctx, client, p); err != nil {
			return Progress{}, err
		}
		p, err = postgres.Get(ctx, s.DB, read)
		if err != nil {
			return Progress{}, fmt.Errorf("read the payment again: %w", err)
		}
	}
	switch p.Status {
	case payment.Completed:
		return s.syncReversals(ctx, client, p)
	case payment.Pending:
		now, err := s.DB.Now(ctx)
		if err != nil {
			return Progress{}, err
		}
		return Progress{Wait: min(pollInterval, p.ExpiresAt.Sub(now))}, nil
	default:
		return Progress{Done: p.Status != payment.Processing, Wait: pollInterval}, nil
	}
}

// whileOpen changes a payment unless its outcome has been recorded in the meantime.
func (s *Service) whileOpen(ctx context.Context, id uuid.UUID, work func(*postgres.Tx, *payment.Payment) error) error {
	return s.DB.Tx(ctx, func(tx *postgres.Tx) error {
		return s.onPayment(tx, id, func(p *payment.Payment) error {
			if !p.Status.Open() {
				return nil
			}
			return work(tx, p)
		})
	})
}

func (s *Service) charge(ctx context.Context, client stripe.Client, p *payment.Payment) error {
	now, err := s.DB.Now(ctx)
	if err != nil {
		return err
	}
	expired, saved := !now.Before(*p.ExpiresAt), p.PaymentMethodID != nil
	if p.ProviderID == "" {
		if err := s.createIntent(ctx, client, p, expired); err != nil || p.ProviderID == "" {
			return err
		}
	}
	intent, err := client.GetIntent(ctx, p.ProviderID)
	if stripe.Missing(err) {
		return s.whileOpen(ctx, p.ID, failAs(stripe.CodeMissing))
	}
	if err != nil {
		return fmt.Errorf("get the intent: %w", err)
	}
	if intent.Stage == stripe.Unconfirmed && saved && !expired {
		intent, err = client.Confirm(ctx, intent.ID)
		if err != nil {
			return fmt.Errorf("confirm the intent: %w", err)
		}
	}
	record := func(tx *postgres.Tx, p *payment.Payment) error { return s.recordIntent(tx, p, intent) }
	if err := s.whileOpen(ctx, p.ID, record); err != nil {
		return fmt.Errorf("record the intent: %w", err)
	}
	// A customer who is present may try another card. Otherwise the intent is cancelled before the
	// payment counts as failed, so that it cannot succeed after another has taken its place.
	final := intent.Stage == stripe.Declined && (saved || p.Status == payment.Processing)
	waiting := slices.Contains([]stripe.Stage{stripe.Declined, stripe.NeedsCustomer, stripe.Unconfirmed}, intent.Stage)
	timedOut := expired && waiting
	if !final && !timedOut {
		return nil
	}
	intent, err = client.Cancel(ctx, intent.ID)
	if err != nil {
		return fmt.Errorf("cancel the intent: %w", err)
	}
	return s.whileOpen(ctx, p.ID, record)
}

// createIntent sets p.ProviderID to the intent that was stored first, or fails the payment.
func (s *Service) createIntent(ctx context.Context, client stripe.Client, p *payment.Payment, expired bool) error {
	lost, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (lostCharges, error) { return whereLost(tx, p) })
	if err != nil {
		return err
	}
	if err := s.adoptLostCharge(ctx, client, p, lost); err != nil || p.ProviderID != "" {
		return err
	}
	intent, err := s.requestIntent(ctx, client, p, lost.period, expired)
	refusal := stripe.Refused(err)
	if err != nil && refusal == nil {
		return fmt.Errorf("create the intent: %w", err)
	}
	var stored string
	err = s.whileOpen(ctx, p.ID, func(tx *postgres.Tx, p *payment.Payment) error {
		stored = p.ProviderID
		if stored != "" {
			return nil
		}
		if refusal != nil {
			if err := noteDecline(tx, p, refusal); err != nil {
				return err
			}
			return payment.Advance(tx, p, payment.Failed)
		}
		p.ProviderID, stored = intent.ID, intent.ID
		return payment.Save(tx, p, "submitted")
	})
	if err != nil {
		return fmt.Errorf("store the intent: %w", err)
	}
	p.ProviderID = stored
	return nil
}

// requestIntent asks Stripe for an intent. A payment that expired before it got one counts as refused.
func (s *Service) requestIntent(
	ctx context.Context, client stripe.Client, p *payment.Payment, period string, expired bool,
) (stripe.Intent, error) {
	if expired {
		return stripe.Intent{}, &stripe.Refusal{Code: "provider_unavailable"}
	}
	request := func() (stripe.Intent, error) {
		charge, err := s.buildCharge(ctx, client, p)
		if err != nil {
			return stripe.Intent{}, err
		}
		charge.Period = period
		intent, err := client.CreateIntent(ctx, charge)
		return intent, s.forgetIfMissing(ctx, charge.Customer, err)
	}
	intent, err := request()
	if stripe.MissingCustomer(err) && p.PaymentMethodID == nil {
		return request()
	}
	return intent, err
}

func (s *Service) buildCharge(
	ctx context.Context,
	client stripe.Client,
	p *payment.Payment,
) (charge stripe.Charge, err error) {
	charge = stripe.Charge{PaymentID: p.ID, Amount: p.Amount, Currency: p.Currency}
	if p.PaymentMethodID == nil {
		charge.Customer, err = s.stripeCustomer(ctx, client, *p.CustomerID)
		if errors.Is(err, customer.ErrNotFound) {
			// The next attempt finds the customer whom they were merged into.
			return charge, errors.New("the customer was merged during a payment")
		}
		return charge, err
	}
	method, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (*payment.SavedMethod, error) {
		return payment.Methods.Get(tx, *p.PaymentMethodID)
	})
	if errors.Is(err, payment.ErrNoMethod) {
		return charge, &stripe.Refusal{Code: "payment_method_removed"}
	}
	if err != nil {
		return stripe.Charge{}, fmt.Errorf("read the saved method: %w", err)
	}
	charge.Customer, charge.Method, charge.MethodType = method.ProviderCustomer, method.ProviderID, method.Type
	return charge, nil
}

// noteDecline retires a method that must not be tried again. One that asks for authentication is
// retired only if the customer never gives it.
func noteDecline(tx *postgres.Tx, p *payment.Payment, decline *stripe.Refusal) error {
	p.Failure = decline.Code
	if decline.Hard && decline.Code != stripe.CodeAuthentication {
		return payment.Decline(tx, p.PaymentMethodID)
	}
	return nil
}

func (s *Service) recordIntent(tx *postgres.Tx, p *payment.Payment, intent stripe.Intent) error {
	switch intent.Stage {
	case stripe.Succeeded:
		return payment.Advance(tx, p, payment.Completed)
	case stripe.Processing:
		return payment.Advance(tx, p, payment.Processing)
	case stripe.Cancelled:
		return recordCancelledIntent(tx, p)
	}
	if intent.Decline != nil && intent.Decline.Code != p.Failure {
		if err := noteDecline(tx, p, intent.Decline); err != nil {
			return err
		}
		if err := payment.Save(tx, p, "declined"); err != nil {
			return fmt.Errorf("save the decline: %w", err)
		}
	}
	if intent.Stage != stripe.NeedsCustomer || p.ClientSecret != nil {
		return nil
	}
	return s.awaitCustomer(tx, p, intent.ClientSecret)
}

// recordCancelledIntent fails a payment that had been declined, and cancels any other.
func recordCancelledIntent(tx *postgres.Tx, p *payment.Payment) error {
	if p.Failure == "" {
		return payment.Advance(tx, p, payment.Cancelled)
	}
	if p.Failure == stripe.CodeAuthentication {
		if err := payment.Decline(tx, p.PaymentMethodID); err != nil {
			return fmt.Errorf("retire the method: %w", err)
		}
	}
	return payment.Advance(tx, p, payment.Failed)
}

// awaitCustomer stores the secret with which the customer completes a payment. If a saved method was charged, they are
// not present, so it also sends them a message.
func (s *Service) awaitCustomer(tx *postgres.Tx, p *payment.Payment, clientSecret string) error {
	sealed, err := vault.Seal(tx, *p.CustomerID, clientSecret)
	if err != nil {
		return fmt.Errorf("seal the client secret: %w", err)
	}
	p.ClientSecret = sealed
	if err := payment.Save(tx, p, "action_required"); err != nil {
		return fmt.Errorf("save the payment: %w", err)
	}
	if p.PaymentMethodID == nil {
		return nil
	}
	values := message.Values{"amount": money.Format(p.Amount, p.Currency)}
	return notify(tx, *p.CustomerID, s.reminder(tx, "payment_confirmation", values))
}
