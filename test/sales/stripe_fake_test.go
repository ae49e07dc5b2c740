package sales_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	sdk "github.com/stripe/stripe-go/v85"

	"github.com/kith-crm/kith/internal/app/stack"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/test/kithtest"
)

const webhookSecret = "whsec_test"

// fakeStripe keeps the state that stripe-mock does not. A saved method's last four digits say how it behaves.
type fakeStripe struct {
	URL string
	t   *testing.T

	mu       sync.Mutex
	objects  map[string]JSON
	reversed []JSON
	charges  int
	attempts int
	down     bool
	// inactive is a kind of method that the account has not activated.
	inactive string
	// afterCharge runs between a charge and its answer, and reports whether to answer at all.
	afterCharge func(*http.Request) bool
	// validator, if set, is a stripe-mock that must accept every request.
	validator string
	validated map[string]bool
}

const (
	goodCard   = "4242"
	poorCard   = "9995"
	stolenCard = "9979"
	secureCard = "3184"
	mandate    = "3000"
)

var declines = map[string]string{
	poorCard:   "insufficient_funds",
	stolenCard: "stolen_card",
	secureCard: "authentication_required",
}

func newStripe(t *testing.T) *fakeStripe {
	s := &fakeStripe{t: t, objects: map[string]JSON{}, validated: map[string]bool{}}
	mux := http.NewServeMux()
	for pattern, handle := range map[string]func(*http.Request, JSON) (int, any){
		"POST /v1/customers":     s.create("customer", ""),
		"GET /v1/customers/{id}": func(_ *http.Request, object JSON) (int, any) { return 200, object },
		"GET /v1/customers/{id}/payment_methods": func(_ *http.Request, object JSON) (int, any) {
			return 200, JSON{"object": "list", "data": object["methods"]}
		},
		"DELETE /v1/customers/{id}":             s.remove,
		"POST /v1/payment_methods/{id}/detach":  s.remove,
		"POST /v1/setup_intents":                s.create("setup_intent", "requires_payment_method"),
		"POST /v1/checkout/sessions":            s.host,
		"GET /v1/setup_intents/{id}":            func(_ *http.Request, object JSON) (int, any) { return 200, object },
		"POST /v1/payment_intents":              s.create("payment_intent", "requires_payment_method"),
		"GET /v1/payment_intents":               s.intentsOfCustomer,
		"GET /v1/payment_intents/{id}":          func(_ *http.Request, object JSON) (int, any) { return 200, object },
		"POST /v1/payment_intents/{id}/confirm": s.confirm,
		"POST /v1/payment_intents/{id}/cancel":  s.cancel,
		"POST /v1/refunds":                      s.create("refund", "succeeded"),
		"GET /v1/refunds":                       s.list("refund"),
		"GET /v1/disputes":                      s.list("dispute"),
	} {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) { s.serve(w, r, handle) })
	}
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	s.URL = server.URL
	return s
}

func refusal(code string) JSON {
	return JSON{"error": JSON{"type": "invalid_request_error", "code": code}}
}

func (s *fakeStripe) serve(w http.ResponseWriter, r *http.Request, handle func(*http.Request, JSON) (int, any)) {
	s.validate(r)
	s.mu.Lock()
	status, answer, before := 404, any(refusal("resource_missing")), s.charges
	if object := s.objects[r.PathValue("id")]; s.down {
		status = 503
	} else if param := s.unacceptable(r); param != nil {
		status, answer = 400, JSON{"error": param}
	} else if object != nil || r.PathValue("id") == "" {
		status, answer = handle(r, object)
	}
	body, _ := json.Marshal(answer)
	hook, charged := s.afterCharge, s.charges > before
	s.mu.Unlock()
	if charged && hook != nil && !hook(r) {
		panic(http.ErrAbortHandler)
	}
	w.WriteHeader(status)
	_, _ = w.Write(body)
}

// unacceptable returns the error for a parameter that the account does not know or take, if there is one.
func (s *fakeStripe) unacceptable(r *http.Request) JSON {
	for _, name := range []string{"customer", "payment_intent"} {
		if id := r.FormValue(name); id != "" && s.objects[id] == nil {
			return JSON{"type": "invalid_request_error", "code": "resource_missing", "param": name}
		}
	}
	if s.inactive != "" && r.FormValue("payment_method_types[1]") == s.inactive {
		return JSON{"type": "invalid_request_error", "param": "payment_method_types"}
	}
	return nil
}

func (s *fakeStripe) validate(r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	r.Body = io.NopCloser(bytes.NewReader(body))
	if s.validator == "" {
		return
	}
	forward, _ := http.NewRequestWithContext(
		r.Context(),
		r.Method,
		s.validator+r.URL.RequestURI(),
		bytes.NewReader(body),
	)
	forward.Header = r.Header.Clone()
	if response, err := http.DefaultClient.Do(forward); assert.NoError(s.t, err) {
		defer response.Body.Close()
		answer, _ := io.ReadAll(response.Body)
		assert.Equal(s.t, 200, response.StatusCode, "%s %s: %s", r.Pattern, body, answer)
		s.do(func() { s.validated[r.Pattern] = true })
	}
}

// validateWithStripeMock starts stripe-mock on loopback, and sends it a copy of every request.
func (s *fakeStripe) validateWithStripeMock() {
	address := stack.Address(stack.FreePort())
	mock := exec.CommandContext(
		s.t.Context(),
		filepath.Join(kithtest.Root(), "bin", "stripe-mock"),
		"-http-addr",
		address,
		"-https-addr",
		stack.Address(stack.FreePort()),
	)
	require.NoError(s.t, mock.Start(), "make test builds stripe-mock")
	s.t.Cleanup(func() { _ = mock.Wait() })
	kithtest.Eventually(s.t, "stripe-mock", func() bool {
		conn, err := new(net.Dialer).DialContext(s.t.Context(), "tcp", address)
		return err == nil && conn.Close() == nil
	})
	s.validator = "http://" + address
}

func (s *fakeStripe) do(work func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	work()
}

func (s *fakeStripe) count(what *int) (n int) {
	s.do(func() { n = *what })
	return n
}

func (s *fakeStripe) add(kind string, object JSON) JSON {
	id := kind + "_" + kithtest.Unique()
	object["id"], object["object"], object["client_secret"] = id, kind, id+"_secret"
	s.objects[id] = object
	if kind == "refund" || kind == "dispute" {
		s.reversed = append(s.reversed, object)
	}
	return object
}

func (s *fakeStripe) create(kind, status string) func(*http.Request, JSON) (int, any) {
	return func(r *http.Request, _ JSON) (int, any) {
		amount, _ := strconv.Atoi(r.FormValue("amount"))
		object := s.add(
			kind,
			JSON{
				"status":   status,
				"amount":   amount,
				"currency": "chf",
				"metadata": JSON{
					"kith_refund":  r.FormValue("metadata[kith_refund]"),
					"kith_period":  r.FormValue("metadata[kith_period]"),
					"kith_payment": r.FormValue("metadata[kith_payment]"),
				},
			},
		)
		if kind == "payment_intent" {
			object["customer"] = r.FormValue("customer")
		}
		if intent := r.FormValue("payment_intent"); intent != "" {
			object["payment_intent"] = intent
		}
		if method := r.FormValue("payment_method"); method != "" {
			object["payment_method"], object["status"] = method, "requires_confirmation"
		}
		return 200, object
	}
}

// host begins a set-up on a page of its own, whose address ends with the set-up's ID.
func (s *fakeStripe) host(*http.Request, JSON) (int, any) {
	id := s.add("setup_intent", JSON{"status": "requires_payment_method"})["id"].(string)
	return 200, s.add("checkout.session", JSON{"setup_intent": id, "url": s.URL + "/pay/" + id})
}

func (s *fakeStripe) remove(r *http.Request, object JSON) (int, any) {
	delete(s.objects, r.PathValue("id"))
	return 200, object
}

func (s *fakeStripe) list(kind string) func(*http.Request, JSON) (int, any) {
	return func(r *http.Request, _ JSON) (int, any) {
		found := []JSON{}
		for _, object := range s.reversed {
			if object["object"] == kind && object["payment_intent"] == r.FormValue("payment_intent") {
				found = append(found, object)
			}
		}
		return 200, JSON{"object": "list", "data": found}
	}
}

func (s *fakeStripe) intentsOfCustomer(r *http.Request, _ JSON) (int, any) {
	found := []JSON{}
	for _, object := range s.objects {
		if object["object"] == "payment_intent" && object["customer"] == r.FormValue("customer") {
			found = append(found, object)
		}
	}
	return 200, JSON{"object": "list", "data": found}
}

func (s *fakeStripe) confirm(r *http.Request, intent JSON) (int, any) {
	if r.FormValue("return_url") != "" &&
		intent["status"] == "requires_payment_method" { // the customer is there to answer their bank
		intent["status"], intent["last_payment_error"] = "requires_action", nil
		intent["next_action"] = JSON{"type": "redirect_to_url", "redirect_to_url": JSON{"url": s.URL + "/bank"}}
		return 200, intent
	}
	if intent["status"] != "requires_confirmation" {
		return 400, refusal("payment_intent_unexpected_state")
	}
	s.attempts++
	last4 := s.objects[intent["payment_method"].(string)]["last4"].(string)
	if code := declines[last4]; code != "" {
		decline := JSON{"type": "card_error", "code": "card_declined", "decline_code": code}
		intent["status"], intent["last_payment_error"] = "requires_payment_method", decline
		return 402, JSON{"error": decline}
	}
	s.charges++
	intent["status"] = cmp.Or(map[string]string{mandate: "processing"}[last4], "succeeded")
	return 200, intent
}

func (s *fakeStripe) cancel(_ *http.Request, intent JSON) (int, any) {
	if intent["status"] == "succeeded" || intent["status"] == "processing" {
		return 400, refusal("payment_intent_unexpected_state")
	}
	intent["status"], intent["last_payment_error"] = "canceled", nil
	return 200, intent
}

// connect gives an organisation its keys.
func (s *fakeStripe) connect(org *kithtest.Org) *kithtest.Org {
	configure(
		org,
		JSON{
			"stripe_secret_key":      "sk_test_123",
			"stripe_publishable_key": "pk_test_123",
			"stripe_webhook_secret":  webhookSecret,
		},
	)
	return org
}

// notify sends a signed event about an object, in a state that may be long out of date.
func notify(org *kithtest.Org, eventID string, object JSON) *kithtest.Response {
	org.T.Helper()
	body, _ := json.Marshal(JSON{"id": eventID, "object": "event", "data": JSON{"object": object}})
	signed := sdk.GenerateTestSignedPayload(&sdk.UnsignedPayload{Payload: body, Secret: webhookSecret})
	return org.Anonymous().With("Stripe-Signature", signed.Header).Post("/hooks/stripe/"+org.OrgID, body)
}

// change edits an object as Stripe or a customer would, and tells Kith.
func (s *fakeStripe) change(org *kithtest.Org, id string, fields JSON) (eventID string) {
	org.T.Helper()
	object := JSON{"id": id}
	s.do(func() {
		maps.Copy(s.objects[id], fields)
		object["object"], object["payment_intent"] = s.objects[id]["object"], s.objects[id]["payment_intent"]
	})
	eventID = "evt_" + kithtest.Unique()
	notify(org, eventID, object).Is(204)
	return eventID
}

// save takes a customer through saving a method, and returns Kith's ID of it.
func (s *fakeStripe) save(org *kithtest.Org, c *kithtest.Customer, last4 string) string {
	org.T.Helper()
	setUp := act(org, "customers", c.ID, "set-up-payment-method", nil).Is(200)
	method := JSON{
		"last4": last4,
		"type":  "card",
		"card":  JSON{"brand": "visa", "last4": last4, "exp_month": 4, "exp_year": 2040},
	}
	if last4 == mandate {
		method = JSON{"last4": last4, "type": "sepa_debit", "sepa_debit": JSON{"last4": last4}}
	}
	s.do(func() { s.add("payment_method", method) })
	eventID := s.change(
		org,
		strings.TrimSuffix(setUp.Text("meta.client_secret"), "_secret"),
		JSON{"status": "succeeded", "payment_method": method},
	)
	org.Kith.AwaitWorkflow(org.T, checkout.MethodWorkflow.ID(uuid.NewSHA1(org.Credentials.OrgID, []byte(eventID))))
	return setUp.Text("meta.payment_method_id")
}
