package checkout

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"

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
var MethodWorkflow = outbox.Workflow[outbox.Ref]{
	Name: "PaymentMethod", Queue: outbox.Interactive, Kept: outbox.ByErrand,
}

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
	if err != nil || secret == "" {
		return Handover{}, err
	}
	settings, err := billing.Current(tx)
	if err != nil {
		return Handover{}, err
	}
	return Handover{ClientSecret: secret, PublishableKey: settings.StripePublishableKey}, nil
}

// Connection asks Stripe whether it takes the organisation's key. It returns nothing if there is no key.
func (s *Service) Connection(ctx context.Context) (stripe.Connection, error) {
	const patience = 3 * time.Second
	client, err := s.client(ctx)
	if errors.Is(err, billing.ErrNoStripe) {
		return "", nil
	}
	if err != nil {
		return "", err
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return client.Probe(ctx), nil
}

// stripeCustomer returns a customer's ID at Stripe, making the record there if need be. One that is
// made and then not stored holds nothing but Kith's opaque ID.
func (s *Service) stripeCustomer(ctx context.Context, client stripe.Client, customerID uuid.UUID) (string, error) {
	id, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (string, error) {
		return postgres.Value[string](tx.Raw(`
			SELECT coalesce(min(provider_id), '') FROM stripe_customers WHERE customer_id = ?`, customerID))
	})
	if err != nil {
		return "", fmt.Errorf("read the Stripe customer: %w", err)
	}
	if id != "" {
		return id, nil
	}
	id, err = client.CreateCustomer(ctx, customerID)
	if err != nil {
		return "", fmt.Errorf("create the Stripe customer: %w", err)
	}
	return id, s.DB.Tx(ctx, func(tx *postgres.Tx) error {
		if _, err := customer.Lock(tx, customerID); err != nil {
			return err
		}
		return tx.Exec("INSERT INTO stripe_customers (provider_id, customer_id) VALUES (?, ?)", id, customerID).Error
	})
}

// BeginSetUp starts saving a payment method. Its details go from the customer to Stripe, never to Kith.
func (s *Service) BeginSetUp(ctx context.Context, customerID uuid.UUID) (*payment.SavedMethod, Handover, error) {
	begin := func(client stripe.Client, m *payment.SavedMethod, currency string) (stripe.SetUp, error) {
		return client.BeginSetUp(ctx, m.ProviderCustomer, currency)
	}
	return s.beginSetUp(ctx, customerID, begin)
}

// BeginHostedSetUp is BeginSetUp on a page of Stripe's, whose address it returns. Stripe sends the
// customer back to returnURL, with the method's ID as the parameter saved if they finished.
func (s *Service) BeginHostedSetUp(
	ctx context.Context,
	customerID uuid.UUID,
	returnURL string,
) (page string, err error) {
	begin := func(client stripe.Client, m *payment.SavedMethod, currency string) (setUp stripe.SetUp, err error) {
		successURL := returnURL + "?saved=" + m.ID.String()
		setUp.ID, page, err = client.BeginHostedSetUp(ctx, m.ProviderCustomer, currency, successURL, returnURL)
		return setUp, err
	}
	_, _, err = s.beginSetUp(ctx, customerID, begin)
	return page, err
}

// A setUpStarter begins one kind of set-up at Stripe.
type setUpStarter func(client stripe.Client, m *payment.SavedMethod, currency string) (stripe.SetUp, error)

func checkMethodLimit(tx *postgres.Tx, customerID uuid.UUID) error {
	methods := tx.Model(&payment.SavedMethod{}).Where("customer_id = ? AND status <> 'pending'", customerID)
	saved, err := postgres.Count(methods)
	if err != nil {
		return fmt.Errorf("count the saved methods: %w", err)
	}
	if saved >= maxMethods {
		return fault.New(fault.Conflict, "At most %d payment methods can be saved: remove one first", maxMethods)
	}
	return nil
}

func (s *Service) beginSetUp(
	ctx context.Context, customerID uuid.UUID, begin setUpStarter,
) (*payment.SavedMethod, Handover, error) {
	var (
		o        *org.Organisation
		settings *billing.Settings
	)
	err := s.DB.Tx(ctx, func(tx *postgres.Tx) (err error) {
		if _, err := customer.Get(tx, customerID); err != nil {
			return fmt.Errorf("read the customer: %w", err)
		}
		if err := checkMethodLimit(tx, customerID); err != nil {
			return err
		}
		o, err = org.Current(tx)
		if err != nil {
			return fmt.Errorf("read the organisation: %w", err)
		}
		settings, err = billing.Current(tx)
		if err != nil {
			return fmt.Errorf("read the billing settings: %w", err)
		}
		return nil
	})
	if err != nil {
		return nil, Handover{}, err
	}
	client, err := s.client(ctx)
	if err != nil {
		return nil, Handover{}, err
	}
	m := &payment.SavedMethod{ID: postgres.NewID(), CustomerID: customerID, Status: payment.BeingSetUp}
	request := func() (setUp stripe.SetUp, err error) {
		if m.ProviderCustomer, err = s.stripeCustomer(ctx, client, customerID); err != nil {
			return stripe.SetUp{}, err
		}
		setUp, err = begin(client, m, o.Currency)
		return setUp, s.forgetIfMissing(ctx, m.ProviderCustomer, err)
	}
	setUp, err := request()
	if stripe.MissingCustomer(err) {
		setUp, err = request()
	}
	if err != nil {
		return nil, Handover{}, explainRefusal(err)
	}
	m.SetupID = setUp.ID
	err = s.DB.Tx(ctx, func(tx *postgres.Tx) error { return payment.Methods.Create(tx, m) })
	if err != nil {
		return nil, Handover{}, fmt.Errorf("store the method: %w", err)
	}
	return m, Handover{ClientSecret: setUp.ClientSecret, PublishableKey: settings.StripePublishableKey}, nil
}

func explainRefusal(err error) error {
	if refusal := stripe.Refused(err); refusal != nil {
		return fault.New(fault.Blocked, "Stripe refused this (%s)", refusal.Code)
	}
	return err
}

// FinishSetUp asks Stripe whether a set-up has succeeded, and if so makes its method the default.
func (s *Service) FinishSetUp(ctx context.Context, id uuid.UUID) (*payment.SavedMethod, error) {
	m, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (*payment.SavedMethod, error) {
		return payment.Methods.Get(tx, id)
	})
	if err != nil || m.Status != payment.BeingSetUp {
		return m, err
	}
	client, err := s.client(ctx)
	if err != nil {
		return nil, err
	}
	setUp, err := client.GetSetUp(ctx, m.SetupID)
	if err != nil || setUp.MethodID == "" {
		return m, explainRefusal(err)
	}
	return postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (*payment.SavedMethod, error) {
		m, err := customer.LockOwned(tx, payment.Methods, id)
		if err != nil || m.Status != payment.BeingSetUp {
			return m, err
		}
		m.Status, m.ProviderID, m.Type = payment.Usable, setUp.MethodID, setUp.Type
		m.Brand, m.Last4, m.Expires = setUp.Brand, setUp.Last4, setUp.Expires
		return m, makeDefault(tx, m, "saved")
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
	return makeDefault(tx, m, "chosen")
}

// makeDefault also has the overdue memberships that the customer pays for try it at once.
func makeDefault(tx *postgres.Tx, method *payment.SavedMethod, verb string) error {
	method.ChosenAt = &tx.Now
	if err := payment.Methods.Save(tx, method, verb); err != nil {
		return fmt.Errorf("save the method: %w", err)
	}
	return tx.AsSystem(func() error { return retryOverdue(tx, method.CustomerID) })
}

func retryOverdue(tx *postgres.Tx, payerID uuid.UUID) error {
	running, err := membership.BilledTo(tx, payerID)
	if err != nil {
		return fmt.Errorf("list the memberships: %w", err)
	}
	for i := range running {
		m := &running[i]
		if m.Dunning.Failures == 0 {
			continue
		}
		m.Dunning.RetryNow = true
		if err := membership.Save(tx, m, "retry_requested"); err != nil {
			return fmt.Errorf("request a retry: %w", err)
		}
		if err := membership.Workflow.SignalThat(tx, m.ID, "payment_method_chosen"); err != nil {
			return fmt.Errorf("signal a membership's workflow: %w", err)
		}
	}
	return nil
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
	return erasure.Systems{
		payment.StripeCustomers: with(stripe.Client.DeleteCustomer),
		payment.StripeMethods:   with(stripe.Client.DetachMethod),
	}
}
