package privacy_test

import (
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	sdk "github.com/stripe/stripe-go/v85"

	"github.com/kith-crm/kith/test/kithtest"
)

const stripeSecret = "whsec_test"

// newStripe returns the address of a Stripe that saves every card, and declines every charge of 13 francs. Each of its
// IDs is a marker, since it leads to the name on the card.
func newStripe(t *testing.T, m *markers) string {
	var objects sync.Map
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		kind, rest, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, "/v1/"), "/")
		id, action, _ := strings.Cut(rest, "/")
		answer := JSON{"object": "list", "data": []JSON{}}
		switch stored, known := objects.Load(id); {
		case known:
			answer = maps.Clone(stored.(JSON))
		case r.Method == http.MethodPost && id == "":
			id = m.text()
			amount, _ := strconv.Atoi(r.FormValue("amount"))
			answer = JSON{"id": id, "client_secret": id + "_secret", "status": "succeeded", "amount": amount}
			if kind == "payment_intents" {
				answer["status"] = "requires_confirmation"
			}
			if kind == "setup_intents" {
				card := JSON{"brand": "visa", "last4": "4242", "exp_month": 4, "exp_year": 2040}
				answer["payment_method"] = JSON{"id": m.text(), "type": "card", "card": card}
			}
		}
		switch {
		case action == "confirm" && answer["amount"] == 1300:
			answer["status"] = "requires_payment_method"
			answer["last_payment_error"] = JSON{"type": "card_error", "decline_code": "insufficient_funds"}
		case action == "confirm":
			answer["status"] = "succeeded"
		case action == "cancel":
			answer["status"] = "canceled"
		}
		if answer["id"] != nil {
			objects.Store(id, answer)
		}
		assert.NoError(t, json.NewEncoder(w).Encode(answer))
	}))
	t.Cleanup(server.Close)
	return server.URL
}

// saveCard takes a customer through saving a card, and returns Kith's ID of it.
func saveCard(org *kithtest.Org, customerID string) string {
	setUp := act(org, "customers", customerID, "set-up-payment-method", nil)
	intent := JSON{"id": strings.TrimSuffix(setUp.Text("meta.client_secret"), "_secret"), "object": "setup_intent"}
	event, err := json.Marshal(JSON{
		"id": "evt_" + kithtest.Unique(), "object": "event", "data": JSON{"object": intent},
	})
	require.NoError(org.T, err)
	signed := sdk.GenerateTestSignedPayload(&sdk.UnsignedPayload{Payload: event, Secret: stripeSecret})
	org.Anonymous().With("Stripe-Signature", signed.Header).Post("/hooks/stripe/"+org.OrgID, event).Is(204)
	id := setUp.Text("meta.payment_method_id")
	kithtest.Eventually(org.T, "the card", func() bool { return org.Get("/api/v1/payment-methods/"+id).Status == 200 })
	return id
}
