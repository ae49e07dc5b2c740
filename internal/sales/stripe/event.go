package stripe

import (
	"encoding/json"

	sdk "github.com/stripe/stripe-go/v85"

	"github.com/kith-crm/kith/internal/base/fault"
)

// ErrSignature refuses a webhook that Stripe did not send within the last five minutes.
var ErrSignature = fault.New(fault.Malformed, "Stripe-Signature is missing, wrong or too old")

// Event says which payment or set-up to fetch again. What it says about them is ignored, since
// events come repeated and in any order.
type Event struct{ ID, IntentID, SetUpID string }

// ParseEvent checks a webhook's signature and reads it.
func ParseEvent(body []byte, signature, secret string) (Event, error) {
	if sdk.ValidatePayload(body, signature, secret, sdk.WithTolerance(sdk.WebhookDefaultTolerance)) != nil {
		return Event{}, ErrSignature
	}
	var sent struct {
		ID   string
		Data struct {
			Object struct {
				ID, Object    string
				PaymentIntent string `json:"payment_intent"`
			}
		}
	}
	if json.Unmarshal(body, &sent) != nil || sent.ID == "" {
		return Event{}, fault.New(fault.Malformed, "The body is not a Stripe event")
	}
	object := sent.Data.Object
	switch object.Object {
	case "payment_intent":
		return Event{ID: sent.ID, IntentID: object.ID}, nil
	case "setup_intent":
		return Event{ID: sent.ID, SetUpID: object.ID}, nil
	default:
		return Event{ID: sent.ID, IntentID: object.PaymentIntent}, nil
	}
}
