// Package stripe talks to Stripe, and reduces its objects and errors to what Kith acts on. It sends
// Stripe no names or addresses, and lets none of Stripe's texts out, since they may quote some.
package stripe

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	sdk "github.com/stripe/stripe-go/v85"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
)

// apiVersion is the first that can save TWINT. Within a release, versions only add to the library's own.
const apiVersion = "2026-05-27.dahlia"

// Config is the operator's part of the settings. The keys are each organisation's.
type Config struct {
	URL     string        `env:"URL" envDefault:"https://api.stripe.com"`
	Timeout time.Duration `env:"TIMEOUT" envDefault:"30s"`
}

// Client acts for one Stripe account.
type Client struct{ api *sdk.Client }

type versioned struct{}

func (versioned) RoundTrip(request *http.Request) (*http.Response, error) {
	request = request.Clone(request.Context())
	request.Header.Set("Stripe-Version", apiVersion)
	return http.DefaultTransport.RoundTrip(request)
}

// Open returns a client. It never repeats a request: workflows do that.
func (c Config) Open(secretKey string) Client {
	return Client{sdk.NewClient(secretKey, sdk.WithBackends(sdk.NewBackendsWithConfig(&sdk.BackendConfig{
		URL: &c.URL, HTTPClient: &http.Client{Timeout: c.Timeout, Transport: versioned{}},
		MaxNetworkRetries: new(int64(0)), EnableTelemetry: new(false),
		LeveledLogger: &sdk.LeveledLogger{Level: sdk.LevelNull},
	})))}
}

// Refusal means that Stripe did not do what was asked, and would not if asked again.
type Refusal struct {
	Code string
	// Hard means that the payment method must not be tried again.
	Hard bool
	// Param names the part of the request that is at fault, if one is.
	Param string
}

func (r *Refusal) Error() string { return "Stripe refused: " + r.Code }

// Refused returns the refusal in err's chain, or nil if there is none and the outcome is unknown.
func Refused(err error) *Refusal {
	refusal, _ := errors.AsType[*Refusal](err)
	return refusal
}

// CodeMissing is the refusal for an ID that the account does not know: it was deleted, or made with another key.
const CodeMissing = string(sdk.ErrorCodeResourceMissing)

// Missing reports whether Stripe does not know something that a request has named.
func Missing(err error) bool {
	refusal := Refused(err)
	return refusal != nil && refusal.Code == CodeMissing
}

// MissingCustomer is Missing for the request's customer.
func MissingCustomer(err error) bool { return Missing(err) && Refused(err).Param == "customer" }

var errUnavailable = fault.New(fault.Unavailable,
	"Stripe does not answer, or does not accept the secret key; try again shortly")

func translate(err error) error {
	answer, answered := errors.AsType[*sdk.Error](err)
	switch {
	case err == nil:
		return nil
	case !answered:
		return fmt.Errorf("no answer from Stripe: %w", errUnavailable)
	case answer.Type == sdk.ErrorTypeIdempotency, answer.Code == sdk.ErrorCodeLockTimeout:
		// Another request was in the way, so this one is worth repeating.
	case answer.HTTPStatusCode == http.StatusBadRequest,
		answer.HTTPStatusCode == http.StatusPaymentRequired,
		answer.HTTPStatusCode == http.StatusNotFound:
		return refusalOf(answer)
	}
	return fmt.Errorf("status %d from Stripe: %w", answer.HTTPStatusCode, errUnavailable)
}

// ignoreMissing treats the deletion of something that does not exist as a success.
func ignoreMissing(err error) error {
	if Missing(err) {
		return nil
	}
	return err
}

// Connection is how Stripe answers an account's key.
type Connection string

// The answers.
const (
	Accepted    Connection = "accepted"
	KeyRefused  Connection = "key_refused"
	Unreachable Connection = "unreachable"
)

// Probe asks Stripe for a payment that does not exist. Only a key that it accepts gets "not found" for an answer.
func (c Client) Probe(ctx context.Context) Connection {
	_, err := c.api.V1PaymentIntents.Retrieve(ctx, "pi_kith_probe", nil)
	answer, answered := errors.AsType[*sdk.Error](err)
	switch {
	case err == nil, Refused(translate(err)) != nil:
		return Accepted
	case answered &&
		(answer.HTTPStatusCode == http.StatusUnauthorized || answer.HTTPStatusCode == http.StatusForbidden):
		return KeyRefused
	}
	return Unreachable
}

// CreateCustomer makes the record that a customer's methods are saved under, and returns its ID.
func (c Client) CreateCustomer(ctx context.Context, customerID uuid.UUID) (string, error) {
	params := &sdk.CustomerCreateParams{Metadata: map[string]string{"kith_customer": customerID.String()}}
	created, err := c.api.V1Customers.Create(ctx, params)
	if err != nil {
		return "", translate(err)
	}
	return created.ID, nil
}

// DeleteCustomer deletes a customer and their saved methods.
func (c Client) DeleteCustomer(ctx context.Context, id string) error {
	_, err := c.api.V1Customers.Delete(ctx, id, nil)
	return ignoreMissing(translate(err))
}

// DetachMethod makes a saved method unusable. Stripe refuses only one that already is.
func (c Client) DetachMethod(ctx context.Context, id string) error {
	_, err := c.api.V1PaymentMethods.Detach(ctx, id, nil)
	err = translate(err)
	if Refused(err) != nil {
		return nil //nolint:nilerr // it is unusable already
	}
	return err
}

// SetUp is the saving of a payment method, which the customer finishes in their browser or app.
type SetUp struct {
	ID, ClientSecret string
	// The rest is empty until it has succeeded.
	MethodID, Type, Brand, Last4, Expires string
}

// BeginSetUp starts saving a method for later payments in a currency.
func (c Client) BeginSetUp(ctx context.Context, customer, currency string) (SetUp, error) {
	intent, err := offering(currency, 0, func(types []*string) (*sdk.SetupIntent, error) {
		return c.api.V1SetupIntents.Create(ctx, &sdk.SetupIntentCreateParams{
			Customer: &customer, Usage: new("off_session"), PaymentMethodTypes: types,
		})
	})
	if err != nil {
		return SetUp{}, translate(err)
	}
	return SetUp{ID: intent.ID, ClientSecret: intent.ClientSecret}, nil
}

// BeginHostedSetUp is BeginSetUp through Stripe Checkout. It returns the set-up's ID and the page for the customer.
func (c Client) BeginHostedSetUp(
	ctx context.Context,
	customer, currency, successURL, cancelURL string,
) (id, page string, err error) {
	session, err := offering(currency, 0, func(types []*string) (*sdk.CheckoutSession, error) {
		return c.api.V1CheckoutSessions.Create(ctx, &sdk.CheckoutSessionCreateParams{
			Mode: new("setup"), Customer: &customer, PaymentMethodTypes: types,
			SuccessURL: &successURL, CancelURL: &cancelURL,
		})
	})
	if err != nil {
		return "", "", translate(err)
	}
	if session.SetupIntent == nil {
		return "", "", fmt.Errorf("a Checkout session without a set-up: %w", errUnavailable)
	}
	return session.SetupIntent.ID, session.URL, nil
}

// GetSetUp returns a set-up as it stands.
func (c Client) GetSetUp(ctx context.Context, id string) (SetUp, error) {
	params := &sdk.SetupIntentRetrieveParams{Expand: []*string{new("payment_method")}}
	intent, err := c.api.V1SetupIntents.Retrieve(ctx, id, params)
	if err != nil || intent.Status != sdk.SetupIntentStatusSucceeded || intent.PaymentMethod == nil {
		return SetUp{ID: id}, translate(err)
	}
	s := setUpOf(intent.PaymentMethod)
	s.ID = id
	return s, nil
}

func setUpOf(method *sdk.PaymentMethod) SetUp {
	s := SetUp{MethodID: method.ID, Type: string(method.Type)}
	if card := method.Card; card != nil {
		s.Brand, s.Last4 = string(card.Brand), card.Last4
		s.Expires = fmt.Sprintf("%04d-%02d", card.ExpYear, card.ExpMonth)
	} else if method.SEPADebit != nil {
		s.Last4 = method.SEPADebit.Last4
	}
	return s
}

// SavedMethods returns up to limit of a customer's methods that take a currency. The first is the one to charge: their
// default at Stripe, or else the newest.
func (c Client) SavedMethods(ctx context.Context, customer, currency string, limit int) ([]SetUp, error) {
	var methods []SetUp
	params := &sdk.CustomerListPaymentMethodsParams{Customer: &customer}
	params.Limit = new(int64(100))
	for method, err := range c.api.V1Customers.ListPaymentMethods(ctx, params).All(ctx) {
		if err != nil {
			return nil, translate(err)
		}
		usable := method.Type == sdk.PaymentMethodTypeCard || string(method.Type) == localTypes[currency]
		if usable && len(methods) < limit {
			methods = append(methods, setUpOf(method))
		}
	}
	if len(methods) < 2 {
		return methods, nil
	}
	record, err := c.api.V1Customers.Retrieve(ctx, customer, nil)
	if err != nil {
		return nil, translate(err)
	}
	if settings := record.InvoiceSettings; settings != nil && settings.DefaultPaymentMethod != nil {
		i := max(0, slices.IndexFunc(methods, func(m SetUp) bool {
			return m.MethodID == settings.DefaultPaymentMethod.ID
		}))
		methods[0], methods[i] = methods[i], methods[0]
	}
	return methods, nil
}

// scale returns what Stripe counts per minor unit. It keeps two decimals for some currencies that have none in use.
func scale(currency string) int64 {
	const whole = "BIF CLP DJF GNF JPY KMF KRW MGA PYG RWF UGX VND VUV XAF XOF XPF"
	currency = strings.ToUpper(currency)
	if money.Digits(currency) == 0 && !strings.Contains(whole, currency) {
		return 100
	}
	return 1
}
