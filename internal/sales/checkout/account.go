package checkout

import (
	"context"
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/stripe"
)

// Configure changes the billing settings, and settles what belonged to a Stripe account that is left behind.
func (s *Service) Configure(tx *postgres.Tx, changes billing.Changes) error {
	before, err := billing.Current(tx)
	if err != nil {
		return fmt.Errorf("read the billing settings: %w", err)
	}
	if err := billing.Update(tx, changes); err != nil {
		return err
	}
	if !before.HasStripe() || !changes.StripeSecretKey.Set {
		return nil
	}
	oldKey, err := billing.Reveal(tx, before.StripeSecretKey)
	if err != nil {
		return fmt.Errorf("read the Stripe key: %w", err)
	}
	return tx.AsSystem(func() error {
		// Nothing from test mode is of use afterwards. Real cards are kept, for the same account may come back.
		if billing.IsTestKey(oldKey) && !billing.IsTestKey(changes.StripeSecretKey.Value) {
			if err := forgetAtStripe(tx, "linked_at IS NULL"); err != nil {
				return err
			}
		}
		return wakePayments(tx)
	})
}

// DisconnectStripe removes the keys. Payments under way fail, and refunds that have not left go to wallets.
func (s *Service) DisconnectStripe(tx *postgres.Tx) error {
	none := patch.To("")
	return s.Configure(tx, billing.Changes{
		StripePublishableKey: none, StripeSecretKey: none, StripeWebhookSecret: none,
	})
}

// AtStripe counts what depends on the Stripe account.
type AtStripe struct{ Methods, Payments, Refunds int }

// CountAtStripe returns the saved methods, and the payments and refunds under way.
func CountAtStripe(tx *postgres.Tx) (*AtStripe, error) {
	return postgres.One[AtStripe](tx.Raw(`
		SELECT (SELECT count(*) FROM payment_methods WHERE status = 'active') AS methods,
			(SELECT count(*) FROM payments WHERE method = 'provider' AND status IN ('pending', 'processing')) AS payments,
			(SELECT count(*) FROM refunds WHERE status = 'pending') AS refunds`), postgres.ErrNoRow)
}

func wakePayments(tx *postgres.Tx) error {
	runs, err := postgres.Values[uuid.UUID](tx.Raw(`
		SELECT id FROM payments WHERE method = 'provider' AND status IN ('pending', 'processing')
		UNION ALL SELECT id FROM refunds WHERE status = 'pending' AND method = 'provider'`))
	if err != nil {
		return fmt.Errorf("list the payments under way: %w", err)
	}
	for _, id := range runs {
		if err := PaymentWorkflow.SignalThat(tx, id, "stripe_key_changed"); err != nil {
			return fmt.Errorf("signal a payment's workflow: %w", err)
		}
	}
	return nil
}

// forgetAtStripe drops the Stripe customers whose IDs meet a condition, with the methods that were saved under them.
func forgetAtStripe(tx *postgres.Tx, condition string, args ...any) error {
	gone := tx.Table("stripe_customers").Select("provider_id").Where(condition, args...).
		Where("customer_id NOT IN (SELECT hidden_customers())")
	methods, err := postgres.Values[uuid.UUID](tx.Raw("SELECT id FROM payment_methods WHERE provider_customer IN (?)",
		gone))
	if err != nil {
		return fmt.Errorf("list the saved methods: %w", err)
	}
	for _, id := range methods {
		if err := payment.Methods.Delete(tx, id); err != nil {
			return fmt.Errorf("delete a saved method: %w", err)
		}
	}
	return tx.Exec("DELETE FROM stripe_customers WHERE provider_id IN (?)", gone).Error
}

// forgetIfMissing returns a request's error. If Stripe does not know the customer, the next request makes a new one.
func (s *Service) forgetIfMissing(ctx context.Context, stripeCustomer string, refusal error) error {
	if !stripe.MissingCustomer(refusal) {
		return refusal
	}
	err := s.DB.Tx(ctx, func(tx *postgres.Tx) error {
		return tx.AsSystem(func() error { return forgetAtStripe(tx, "provider_id = ?", stripeCustomer) })
	})
	if err != nil {
		return fmt.Errorf("forget the Stripe customer: %w", err)
	}
	return refusal
}

func failAs(code string) func(*postgres.Tx, *payment.Payment) error {
	return func(tx *postgres.Tx, p *payment.Payment) error {
		p.Failure = code
		return payment.Advance(tx, p, payment.Failed)
	}
}

// settleWithoutStripe ends what can no longer be followed. A refund that Stripe has accepted counts as made.
func (s *Service) settleWithoutStripe(ctx context.Context, id uuid.UUID) error {
	return s.DB.Tx(ctx, func(tx *postgres.Tx) error {
		return s.onPayment(tx, id, func(p *payment.Payment) error {
			if p.Status.Open() {
				return failAs("stripe_disconnected")(tx, p)
			}
			refunds, err := payment.RefundsOf(tx, id)
			if err != nil {
				return fmt.Errorf("list the refunds: %w", err)
			}
			for _, r := range refunds {
				outcome := stripe.Reversal{ID: r.ProviderID, RefundID: r.ID, Stage: stripe.Succeeded}
				if r.ProviderID == "" {
					outcome.Stage = stripe.Cancelled
				}
				if r.Status != payment.Pending {
					continue
				}
				if err := recordReversal(tx, p, outcome); err != nil {
					return err
				}
			}
			return nil
		})
	})
}
