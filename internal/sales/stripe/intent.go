package stripe

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	sdk "github.com/stripe/stripe-go/v85"

	"github.com/kith-crm/kith/internal/base/text"
)

// Stage is where a payment stands at Stripe.
type Stage string

// The stages.
const (
	Unconfirmed   Stage = "unconfirmed" // has a method, and nothing has been tried
	NeedsCustomer Stage = "needs_customer"
	Declined      Stage = "declined"
	Processing    Stage = "processing" // a SEPA debit stays here for days
	Succeeded     Stage = "succeeded"
	Cancelled     Stage = "cancelled"
)

// CodeAuthentication is the decline after which the customer can confirm the same payment in person.
const CodeAuthentication = "authentication_required"

// hardDeclines are those that card networks forbid retrying, and the debit failures that are permanent.
var hardDeclines = []string{
	"incorrect_number", "lost_card", "pickup_card", "stolen_card",
	"revocation_of_authorization", "revocation_of_all_authorizations", CodeAuthentication, "highest_risk_level",
	"transaction_not_allowed", "account_closed", "debit_not_authorized", CodeMissing,
}

func refusalOf(e *sdk.Error) *Refusal {
	code := cmp.Or(string(e.DeclineCode), string(e.Code), "refused")
	return &Refusal{Code: code, Hard: slices.Contains(hardDeclines, code), Param: e.Param}
}

// Intent is one payment. It succeeds at most once, however often it is confirmed.
type Intent struct {
	ID, ClientSecret string
	Stage            Stage
	Decline          *Refusal // of the last attempt
}

func intentOf(intent *sdk.PaymentIntent, err error) (Intent, error) {
	if err != nil {
		return Intent{}, translate(err)
	}
	result := Intent{ID: intent.ID, ClientSecret: intent.ClientSecret}
	if intent.LastPaymentError != nil {
		result.Decline = refusalOf(intent.LastPaymentError)
		// The library's error type lacks the issuer's advice.
		var raw struct {
			Error struct {
				Advice string `json:"advice_code"`
			} `json:"last_payment_error"`
		}
		if json.Unmarshal(intent.LastResponse.RawJSON, &raw) == nil && raw.Error.Advice == "do_not_try_again" {
			result.Decline.Hard = true
		}
	}
	switch intent.Status {
	case sdk.PaymentIntentStatusSucceeded:
		result.Stage = Succeeded
	case sdk.PaymentIntentStatusProcessing:
		result.Stage = Processing
	case sdk.PaymentIntentStatusCanceled:
		result.Stage = Cancelled
	case sdk.PaymentIntentStatusRequiresConfirmation:
		result.Stage = Unconfirmed
	default:
		result.Stage = NeedsCustomer
		if result.Decline != nil && result.Decline.Code != CodeAuthentication {
			result.Stage = Declined
		}
	}
	return result, nil
}

// Charge describes a payment. Without a Method, the customer picks one in their browser or app.
type Charge struct {
	PaymentID                    uuid.UUID
	Amount                       int64
	Currency                     string
	Customer, Method, MethodType string
	// Period names the period of a membership that it pays, if it pays one.
	Period string
}

// These are the keys of an intent's metadata.
const (
	paymentKey = "kith_payment"
	periodKey  = "kith_period"
)

// Charged is an intent that has taken money, or is about to.
type Charged struct {
	IntentID  string
	PaymentID uuid.UUID
	Period    string
	Amount    int64
}

// ChargedSince returns what a customer has been charged by intents made since a moment, the oldest first. It lists
// them, because Stripe's search may lag by an hour.
func (c Client) ChargedSince(ctx context.Context, customer string, since time.Time) (all []Charged, err error) {
	params := &sdk.PaymentIntentListParams{
		Customer: &customer, CreatedRange: &sdk.RangeQueryParams{GreaterThanOrEqual: since.Unix()},
	}
	params.Limit = new(int64(100))
	for intent, err := range c.api.V1PaymentIntents.List(ctx, params).All(ctx) {
		if err := translate(err); MissingCustomer(err) {
			return nil, nil
		} else if err != nil {
			return nil, err
		}
		if intent.Status == sdk.PaymentIntentStatusSucceeded || intent.Status == sdk.PaymentIntentStatusProcessing {
			paymentID, _ := uuid.Parse(intent.Metadata[paymentKey]) // another program's intent has none
			all = append(all, Charged{
				IntentID: intent.ID, PaymentID: paymentID, Period: intent.Metadata[periodKey],
				Amount: intent.Amount / scale(string(intent.Currency)),
			})
		}
	}
	slices.Reverse(all)
	return all, nil
}

// CreateIntent prepares a payment, and charges nothing. One whose answer is lost can never be confirmed.
func (c Client) CreateIntent(ctx context.Context, charge Charge) (Intent, error) {
	metadata := map[string]string{paymentKey: charge.PaymentID.String()}
	if charge.Period != "" {
		metadata[periodKey] = charge.Period
	}
	create := func(types []*string) (*sdk.PaymentIntent, error) {
		return c.api.V1PaymentIntents.Create(ctx, &sdk.PaymentIntentCreateParams{
			Amount:             new(charge.Amount * scale(charge.Currency)),
			Currency:           new(strings.ToLower(charge.Currency)),
			Customer:           &charge.Customer,
			PaymentMethod:      text.OrNil(charge.Method),
			PaymentMethodTypes: types,
			Metadata:           metadata,
		})
	}
	if charge.Method != "" {
		return intentOf(create([]*string{&charge.MethodType}))
	}
	return intentOf(offering(charge.Currency, charge.Amount, create))
}

// GetIntent returns a payment as it stands.
func (c Client) GetIntent(ctx context.Context, id string) (Intent, error) {
	return intentOf(c.api.V1PaymentIntents.Retrieve(ctx, id, nil))
}

// Confirm charges the intent's saved method while the customer is away. Each call has a key of its
// own, because Stripe would answer a repeated one with the first call's 500 for a day; it is the
// intent that rules out a second charge.
func (c Client) Confirm(ctx context.Context, id string) (Intent, error) {
	params := &sdk.PaymentIntentConfirmParams{OffSession: new(true)}
	intent, err := intentOf(c.api.V1PaymentIntents.Confirm(ctx, id, params))
	refusal := Refused(err)
	if refusal == nil {
		return intent, err
	}
	// A refusal may also mean that an earlier call got through.
	intent, err = c.GetIntent(ctx, id)
	if err != nil {
		return Intent{}, err
	}
	if intent.Stage == Unconfirmed {
		intent.Stage, intent.Decline = Declined, refusal
	}
	return intent, nil
}

// ConfirmInPerson charges a saved method while the customer is there. It returns the page on which their
// bank asks them, and which leads on to returnURL, or nothing if the bank has no question.
func (c Client) ConfirmInPerson(ctx context.Context, id, method, returnURL string) (page string, err error) {
	params := &sdk.PaymentIntentConfirmParams{PaymentMethod: &method, ReturnURL: &returnURL}
	intent, err := c.api.V1PaymentIntents.Confirm(ctx, id, params)
	if err != nil {
		return "", translate(err)
	}
	if next := intent.NextAction; next != nil && next.RedirectToURL != nil {
		page = next.RedirectToURL.URL
	}
	return page, nil
}

// Cancel makes sure that an intent is never paid. If that comes too late, it returns the intent as it stands.
func (c Client) Cancel(ctx context.Context, id string) (Intent, error) {
	intent, err := intentOf(c.api.V1PaymentIntents.Cancel(ctx, id, nil))
	if Refused(err) != nil {
		return c.GetIntent(ctx, id)
	}
	return intent, err
}
