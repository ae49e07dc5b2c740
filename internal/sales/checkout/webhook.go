package checkout

import (
	"context"
	"errors"
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/stripe"
)

// Webhook checks an event's signature and has a workflow look at what the event is about. Events
// about anything that Kith did not make are accepted and ignored.
func (s *Service) Webhook(ctx context.Context, orgID uuid.UUID, body []byte, signature string) error {
	return s.DB.Tx(actor.AsSystem(ctx, orgID), func(tx *postgres.Tx) error {
		settings, err := billing.Current(tx)
		if err != nil {
			return fmt.Errorf("read the billing settings: %w", err)
		}
		secret, err := billing.Reveal(tx, settings.StripeWebhookSecret)
		if errors.Is(err, billing.ErrNoStripe) {
			return stripe.ErrSignature
		}
		if err != nil {
			return fmt.Errorf("read the webhook secret: %w", err)
		}
		event, err := stripe.ParseEvent(body, signature, secret)
		if err != nil {
			return err
		}
		runID := uuid.NewSHA1(orgID, []byte(event.ID)) // so that a repeated event starts nothing
		if event.SetUpID != "" {
			return onSetUpEvent(tx, runID, event.SetUpID)
		}
		return onIntentEvent(tx, runID, event.IntentID)
	})
}

func onSetUpEvent(tx *postgres.Tx, runID uuid.UUID, setUpID string) error {
	pending := tx.Where("setup_id = ? AND status = ?", setUpID, payment.BeingSetUp)
	m, err := postgres.One[payment.SavedMethod](pending, payment.ErrNoMethod)
	if errors.Is(err, payment.ErrNoMethod) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("find the method: %w", err)
	}
	return MethodWorkflow.Start(tx, runID, m.CustomerID, outbox.RefTo(tx, m.ID))
}

func onIntentEvent(tx *postgres.Tx, runID uuid.UUID, intentID string) error {
	withIntent := tx.Where("provider_id = ? AND provider_id <> ''", intentID)
	p, err := postgres.One[payment.Payment](withIntent, payment.ErrNotFound)
	if errors.Is(err, payment.ErrNotFound) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("find the payment: %w", err)
	}
	if p.Status.Open() {
		return PaymentWorkflow.SignalThat(tx, p.ID, "stripe_reported")
	}
	return PaymentWorkflow.Start(tx, runID, postgres.IDOf(p.CustomerID), outbox.RefTo(tx, p.ID))
}
