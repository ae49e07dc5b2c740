package checkout

import (
	"context"
	"errors"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/internal/privacy/erasure"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/stripe"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// MethodWorkflow fetches a method whose set-up a webhook has reported on.
var MethodWorkflow = outbox.Workflow[outbox.Ref]{Name: "PaymentMethod", Queue: outbox.Interactive}

const (
	// WebhookPath is where Stripe sends events; the organisation's ID follows it.
	WebhookPath = "/hooks/stripe/"

	maxMethods = 20
)

// Handover is what Stripe's library needs in the customer's browser or app.
type Handover struct {
	ClientSecret   string `json:"client_secret,omitempty"`
	PublishableKey string `json:"publishable_key,omitempty"`
}

// HandoverOf returns what completes a payment that waits for its customer, and nothing for any other.
func HandoverOf(tx *postgres.Tx, p *payment.Payment) (Handover, error) {
	secret, err := vault.Peek[string](tx, p.ClientSecret)
	if secret == "" {
		return Handover{}, err
	}
	settings, err := billing.Current(tx)
	if err != nil {
		return Handover{}, err
	}
	return Handover{secret, settings.StripePublishableKey}, nil
}

// AwaitCharge waits a moment for Stripe's first answer about an order's payments. The order stands
// either way, so a failure to find out is no error.
func (s *Service) AwaitCharge(ctx context.Context, orderID uuid.UUID) {
	answered := func(tx *postgres.Tx) (bool, error) {
		payments, err := payment.OfOrder(tx, orderID)
		return !slices.ContainsFunc(payments, func(p payment.Payment) bool { return Unanswered(&p) }), err
	}
	if done, _ := postgres.Get(ctx, s.DB, answered); !done {
		_, _ = s.DB.Await(ctx, answered)
	}
}

// stripeCustomer returns a customer's ID at Stripe, making the record there if need be. One that is
// made and then not stored holds nothing but Kith's opaque ID.
func (s *Service) stripeCustomer(ctx context.Context, client stripe.Client, customerID uuid.UUID) (string, error) {
	id, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (string, error) {
		return postgres.Value[string](tx.Raw("SELECT coalesce(min(provider_id), '') FROM stripe_customers WHERE customer_id = ?", customerID))
	})
	if id != "" || err != nil {
		return id, err
	}
	if id, err = client.CreateCustomer(ctx, customerID); err != nil {
		return "", err
	}
	return id, s.DB.Tx(ctx, func(tx *postgres.Tx) error {
		if _, err := customer.Lock(tx, customerID); err != nil {
			return err
		}
		return tx.Direct("INSERT INTO stripe_customers (provider_id, customer_id) VALUES ($1, $2)", id, customerID)
	})
}

// BeginSetUp starts saving a payment method. Its details go from the customer to Stripe, never to Kith.
func (s *Service) BeginSetUp(ctx context.Context, customerID uuid.UUID) (*payment.SavedMethod, Handover, error) {
	return s.beginSetUp(ctx, customerID, func(client stripe.Client, m *payment.SavedMethod, currency string) (stripe.SetUp, error) {
		return client.BeginSetUp(ctx, m.ProviderCustomer, currency)
	})
}

// BeginHostedSetUp is BeginSetUp on a page of Stripe's, whose address it returns. Stripe sends the
// customer back to returnURL, with the method's ID as the parameter saved if they finished.
func (s *Service) BeginHostedSetUp(ctx context.Context, customerID uuid.UUID, returnURL string) (page string, err error) {
	_, _, err = s.beginSetUp(ctx, customerID, func(client stripe.Client, m *payment.SavedMethod, currency string) (setUp stripe.SetUp, err error) {
		setUp.ID, page, err = client.BeginHostedSetUp(ctx, m.ProviderCustomer, currency, returnURL+"?saved="+m.ID.String(), returnURL)
		return setUp, err
	})
	return page, err
}

func (s *Service) beginSetUp(ctx context.Context, customerID uuid.UUID, begin func(stripe.Client, *payment.SavedMethod, string) (stripe.SetUp, error)) (*payment.SavedMethod, Handover, error) {
	var (
		o        *org.Organisation
		settings *billing.Settings
	)
	err := s.DB.Tx(ctx, func(tx *postgres.Tx) (err error) {
		if _, err := customer.Get(tx, customerID); err != nil {
			return err
		}
		saved, countErr := postgres.Value[int](tx.Raw("SELECT count(*) FROM payment_methods WHERE customer_id = ? AND status <> 'pending'", customerID))
		if saved >= maxMethods {
			return fault.New(fault.Conflict, "At most %d payment methods can be saved: remove one first", maxMethods)
		}
		if o, err = org.Current(tx); err == nil {
			settings, err = billing.Current(tx)
		}
		return fault.First(countErr, err)
	})
	if err != nil {
		return nil, Handover{}, err
	}
	client, err := s.client(ctx)
	if err != nil {
		return nil, Handover{}, err
	}
	m := &payment.SavedMethod{ID: postgres.NewID(), CustomerID: customerID, Status: payment.BeingSetUp}
	if m.ProviderCustomer, err = s.stripeCustomer(ctx, client, customerID); err != nil {
		return nil, Handover{}, explain(err)
	}
	setUp, err := begin(client, m, o.Currency)
	if err != nil {
		return nil, Handover{}, explain(err)
	}
	m.SetupID = setUp.ID
	return m, Handover{setUp.ClientSecret, settings.StripePublishableKey},
		s.DB.Tx(ctx, func(tx *postgres.Tx) error { return payment.Methods.Create(tx, m) })
}

func explain(err error) error {
	if refusal := stripe.Refused(err); refusal != nil {
		return fault.New(fault.Blocked, "Stripe refused this (%s)", refusal.Code)
	}
	return err
}

// FinishSetUp asks Stripe whether a set-up has succeeded, and if so makes its method the default.
func (s *Service) FinishSetUp(ctx context.Context, id uuid.UUID) (*payment.SavedMethod, error) {
	m, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (*payment.SavedMethod, error) { return payment.Methods.Get(tx, id) })
	if err != nil || m.Status != payment.BeingSetUp {
		return m, err
	}
	client, err := s.client(ctx)
	if err != nil {
		return nil, err
	}
	setUp, err := client.GetSetUp(ctx, m.SetupID)
	if err != nil || setUp.MethodID == "" {
		return m, explain(err)
	}
	return postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (*payment.SavedMethod, error) {
		m, err := customer.LockOwned(tx, payment.Methods, id)
		if err != nil || m.Status != payment.BeingSetUp {
			return m, err
		}
		m.Status, m.ProviderID, m.Type = payment.Usable, setUp.MethodID, setUp.Type
		m.Brand, m.Last4, m.Expires = setUp.Brand, setUp.Last4, setUp.Expires
		return m, choose(tx, m, "saved")
	})
}

// ChooseMethod makes a saved method the default.
func ChooseMethod(tx *postgres.Tx, id uuid.UUID) error {
	m, err := customer.LockOwned(tx, payment.Methods, id)
	if err != nil {
		return err
	}
	if m.Status != payment.Usable {
		return fault.New(fault.Conflict, "Only an active payment method can be the default")
	}
	return choose(tx, m, "chosen")
}

// choose also has the customer's overdue memberships try the method at once.
func choose(tx *postgres.Tx, method *payment.SavedMethod, verb string) error {
	method.ChosenAt = &tx.Now
	if err := payment.Methods.Save(tx, method, verb); err != nil {
		return err
	}
	running, err := membership.Running(tx, method.CustomerID)
	for i := 0; i < len(running) && err == nil; i++ {
		if m := &running[i]; m.Dunning.Failures > 0 {
			m.Dunning.RetryNow = true
			err = fault.First(membership.Save(tx, m, "retry_requested"), membership.Workflow.Signal(tx, m.ID))
		}
	}
	return err
}

// Outside returns the deletions that Kith asks of Stripe.
func (s *Service) Outside() erasure.Systems {
	with := func(remove func(stripe.Client, context.Context, string) error) func(context.Context, string) error {
		return func(ctx context.Context, id string) error {
			client, err := s.client(ctx)
			if err != nil {
				return err
			}
			return remove(client, ctx, id)
		}
	}
	return erasure.Systems{payment.StripeCustomers: with(stripe.Client.DeleteCustomer), payment.StripeMethods: with(stripe.Client.DetachMethod)}
}

// Webhook checks an event's signature and has a workflow look at what the event is about. Events
// about anything that Kith did not make are accepted and ignored.
func (s *Service) Webhook(ctx context.Context, orgID uuid.UUID, body []byte, signature string) error {
	return s.DB.Tx(actor.AsSystem(ctx, orgID), func(tx *postgres.Tx) error {
		settings, err := billing.Current(tx)
		if err != nil {
			return err
		}
		secret, err := billing.Reveal(tx, settings.StripeWebhookSecret)
		if errors.Is(err, billing.ErrNoStripe) {
			return stripe.ErrSignature
		} else if err != nil {
			return err
		}
		event, err := stripe.ParseEvent(body, signature, secret)
		if err != nil {
			return err
		}
		runID := uuid.NewSHA1(orgID, []byte(event.ID)) // so that a repeated event starts nothing
		if event.SetUpID != "" {
			methods, err := postgres.All[payment.SavedMethod](tx.Where("setup_id = ? AND status = ?", event.SetUpID, payment.BeingSetUp))
			if len(methods) == 0 {
				return err
			}
			return MethodWorkflow.Start(tx, runID, methods[0].CustomerID, outbox.RefTo(tx, methods[0].ID))
		}
		payments, err := postgres.All[payment.Payment](tx.Where("provider_id = ? AND provider_id <> ''", event.IntentID))
		if len(payments) == 0 {
			return err
		}
		p := payments[0]
		if p.Status.Open() {
			return PaymentWorkflow.Signal(tx, p.ID)
		}
		return PaymentWorkflow.Start(tx, runID, postgres.IDOf(p.CustomerID), outbox.RefTo(tx, p.ID))
	})
}
