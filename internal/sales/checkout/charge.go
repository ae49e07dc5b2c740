package checkout

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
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
var PaymentWorkflow = outbox.Workflow[outbox.Ref]{Name: "Payment", Queue: outbox.Interactive}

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
	return s.Stripe.Open(key), err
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
		return Progress{}, errors.New("the Stripe key was removed while a payment was open") // no refusal, so it is retried
	}
	return progress, err
}

func (s *Service) syncPayment(ctx context.Context, id uuid.UUID) (Progress, error) {
	read := func(tx *postgres.Tx) (*payment.Payment, error) { return payment.Lock(tx, id) }
	p, err := postgres.Get(ctx, s.DB, read)
	if err != nil || p.Status == payment.Failed || p.Status == payment.Cancelled {
		return Progress{Done: true}, err
	}
	client, err := s.client(ctx)
	if err != nil {
		return Progress{}, err
	}
	if p.Status.Open() {
		if err := s.charge(ctx, client, p); err != nil {
			return Progress{}, err
		}
		if p, err = postgres.Get(ctx, s.DB, read); err != nil {
			return Progress{}, err
		}
	}
	switch p.Status {
	case payment.Completed:
		return s.syncReversals(ctx, client, p)
	case payment.Pending:
		return Progress{Wait: min(pollInterval, p.ExpiresAt.Sub(s.DB.Clock.Now()))}, nil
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
	expired, saved := !s.DB.Clock.Now().Before(*p.ExpiresAt), p.PaymentMethodID != nil
	if p.ProviderID == "" {
		if err := s.createIntent(ctx, client, p, expired); err != nil || p.ProviderID == "" {
			return err
		}
	}
	intent, err := client.GetIntent(ctx, p.ProviderID)
	if err == nil && intent.Stage == stripe.Unconfirmed && saved && !expired {
		intent, err = client.Confirm(ctx, intent.ID)
	}
	if err != nil {
		return err
	}
	record := func(tx *postgres.Tx, p *payment.Payment) error { return s.recordIntent(tx, p, intent) }
	if err := s.whileOpen(ctx, p.ID, record); err != nil {
		return err
	}
	// A customer who is present may try another card. Otherwise the intent is cancelled before the
	// payment counts as failed, so that it cannot succeed after another has taken its place.
	hopeless := intent.Stage == stripe.Declined && (saved || p.Status == payment.Processing)
	waiting := intent.Stage == stripe.Declined || intent.Stage == stripe.NeedsCustomer || intent.Stage == stripe.Unconfirmed
	if !hopeless && (!expired || !waiting) {
		return nil
	}
	if intent, err = client.Cancel(ctx, intent.ID); err != nil {
		return err
	}
	return s.whileOpen(ctx, p.ID, record)
}

// createIntent sets p.ProviderID to the intent that was stored first, or fails the payment.
func (s *Service) createIntent(ctx context.Context, client stripe.Client, p *payment.Payment, expired bool) error {
	var intent stripe.Intent
	charge, err := s.describe(ctx, client, p)
	if expired {
		err = &stripe.Refusal{Code: "provider_unavailable"}
	} else if err == nil {
		intent, err = client.CreateIntent(ctx, charge)
	}
	refusal := stripe.Refused(err)
	if err != nil && refusal == nil {
		return err
	}
	var stored string
	err = s.whileOpen(ctx, p.ID, func(tx *postgres.Tx, p *payment.Payment) error {
		if stored = p.ProviderID; stored != "" {
			return nil
		}
		if refusal != nil {
			return fault.First(noteDecline(tx, p, refusal), payment.Advance(tx, p, payment.Failed))
		}
		p.ProviderID, stored = intent.ID, intent.ID
		return payment.Save(tx, p, "submitted")
	})
	p.ProviderID = stored
	return err
}

func (s *Service) describe(ctx context.Context, client stripe.Client, p *payment.Payment) (charge stripe.Charge, err error) {
	charge = stripe.Charge{PaymentID: p.ID, Amount: p.Amount, Currency: p.Currency}
	if p.PaymentMethodID == nil {
		charge.Customer, err = s.stripeCustomer(ctx, client, *p.CustomerID)
		if errors.Is(err, customer.ErrNotFound) {
			err = errors.New("the customer was merged during a payment") // the next attempt finds the successor
		}
		return charge, err
	}
	method, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (*payment.SavedMethod, error) {
		return payment.Methods.Get(tx, *p.PaymentMethodID)
	})
	if errors.Is(err, payment.ErrNoMethod) {
		return charge, &stripe.Refusal{Code: "payment_method_removed"}
	} else if err != nil {
		return charge, err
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

func (s *Service) recordIntent(tx *postgres.Tx, p *payment.Payment, intent stripe.Intent) (err error) {
	switch intent.Stage {
	case stripe.Succeeded:
		return payment.Advance(tx, p, payment.Completed)
	case stripe.Processing:
		return payment.Advance(tx, p, payment.Processing)
	case stripe.Cancelled:
		if p.Failure == stripe.CodeAuthentication {
			err = payment.Decline(tx, p.PaymentMethodID)
		}
		if p.Failure == "" {
			return payment.Advance(tx, p, payment.Cancelled)
		}
		return fault.First(err, payment.Advance(tx, p, payment.Failed))
	}
	if intent.Decline != nil && intent.Decline.Code != p.Failure {
		if err := fault.First(noteDecline(tx, p, intent.Decline), payment.Save(tx, p, "declined")); err != nil {
			return err
		}
	}
	if intent.Stage != stripe.NeedsCustomer || p.ClientSecret != nil {
		return nil
	}
	if p.ClientSecret, err = vault.Seal(tx, *p.CustomerID, intent.ClientSecret); err != nil {
		return err
	}
	if err := payment.Save(tx, p, "action_required"); err != nil || p.PaymentMethodID == nil {
		return err
	}
	return notify(tx, *p.CustomerID, s.reminder(tx, "payment_confirmation", message.Values{"amount": money.Format(p.Amount, p.Currency)}))
}

// syncReversals sends the refunds that Stripe lacks, and records those and the disputes that Kith lacks.
func (s *Service) syncReversals(ctx context.Context, client stripe.Client, p *payment.Payment) (Progress, error) {
	refunds, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) ([]payment.Refund, error) { return payment.RefundsOf(tx, p.ID) })
	if err != nil {
		return Progress{}, err
	}
	reversals, err := client.Reversals(ctx, p.ProviderID)
	if err != nil {
		return Progress{}, err
	}
	for _, r := range refunds {
		if r.Status != payment.Pending || slices.ContainsFunc(reversals, func(known stripe.Reversal) bool { return known.RefundID == r.ID }) {
			continue
		}
		reversal, err := client.Refund(ctx, p.ProviderID, r.ID, r.Amount, p.Currency)
		if stripe.Refused(err) != nil {
			reversal.Stage = stripe.Cancelled
		} else if err != nil {
			return Progress{}, fmt.Errorf("refund: %w", err)
		}
		reversal.RefundID = r.ID
		reversals = append(reversals, reversal)
	}
	progress := Progress{Done: true, Wait: pollInterval}
	for _, reversal := range reversals {
		progress.Done = progress.Done && reversal.Stage != stripe.Processing
		if err := s.DB.Tx(ctx, func(tx *postgres.Tx) error {
			return s.onPayment(tx, p.ID, func(p *payment.Payment) error { return recordReversal(tx, p, reversal) })
		}); err != nil {
			return Progress{}, err
		}
	}
	return progress, nil
}

var reversalStatuses = map[stripe.Stage]payment.Status{
	stripe.Processing: payment.Pending, stripe.Succeeded: payment.Completed, stripe.Cancelled: payment.Failed,
}

// recordReversal only ever moves a refund forward, so an answer that was overtaken does no harm.
func recordReversal(tx *postgres.Tx, p *payment.Payment, reversal stripe.Reversal) error {
	refunds, err := payment.RefundsOf(tx, p.ID)
	if err != nil {
		return err
	}
	status := reversalStatuses[reversal.Stage]
	i := slices.IndexFunc(refunds, func(r payment.Refund) bool {
		return r.ID == reversal.RefundID || reversal.ID != "" && r.ProviderID == reversal.ID
	})
	if i < 0 && status == payment.Failed {
		return nil
	}
	if i < 0 {
		if reversal.Dispute {
			err = payment.Decline(tx, p.PaymentMethodID)
		}
		return fault.First(err, payment.AddRefund(tx, p, &payment.Refund{
			Amount: reversal.Amount, Method: payment.Provider, Chargeback: reversal.Dispute, Status: status, ProviderID: reversal.ID,
		}))
	}
	r := &refunds[i]
	if r.Status == payment.Failed || r.Status == payment.Completed && status != payment.Failed || r.Status == status && r.ProviderID != "" {
		return nil
	}
	if err := payment.AdvanceRefund(tx, r, cmp.Or(reversal.ID, r.ProviderID), status); err != nil || status != payment.Failed || r.Chargeback {
		return err
	}
	// The customer has been promised this money, unless a dispute has since brought it to them.
	left, err := payment.Refundable(tx, p)
	if left == 0 {
		return err
	}
	return refundPayment(tx, p, RefundRequest{Amount: min(left, r.Amount), ToWallet: true, Reason: r.Reason})
}
