package platform_test

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/kith-crm/kith/test/kithtest"
)

// receiver is another system. It keeps the deliveries whose signature the convention's library accepts.
type receiver struct {
	url, id  string
	status   atomic.Int32
	requests atomic.Int32

	mu       sync.Mutex
	verifier *standardwebhooks.Webhook
	events   map[string]gjson.Result // by webhook-id
}

func subscribe(t *testing.T, org *kithtest.Org, attributes JSON) *receiver {
	r := &receiver{events: map[string]gjson.Result{}}
	r.status.Store(204)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		r.mu.Lock()
		defer r.mu.Unlock()
		body, _ := io.ReadAll(request.Body)
		status := int(r.status.Load())
		if assert.NoError(t, r.verifier.Verify(body, request.Header)) && status == 204 {
			r.events[request.Header.Get("webhook-id")] = gjson.ParseBytes(body)
		}
		r.requests.Add(1)
		w.WriteHeader(status)
	}))
	t.Cleanup(server.Close)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.url, attributes["url"] = server.URL, server.URL
	created := org.TryCreate("webhooks", attributes).Is(201)
	var err error
	r.id = created.Text("data.id")
	r.verifier, err = standardwebhooks.NewWebhook(created.Text("data.attributes.secret"))
	require.NoError(t, err)
	return r
}

// await returns the events of a type once there are some number of them.
func (r *receiver) await(t *testing.T, typ string, count int) (events []gjson.Result) {
	t.Helper()
	kithtest.Eventually(t, typ, func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		events = slices.DeleteFunc(slices.Collect(maps.Values(r.events)), func(e gjson.Result) bool {
			return e.Get("type").String() != typ
		})
		return len(events) >= count
	})
	return events
}

func TestWebhooks(t *testing.T) {
	t.Parallel()
	k := kithtest.Start(t, "KITH_EGRESS_ALLOWED=127.0.0.1/32")

	t.Run("another system can merge and erase too", func(t *testing.T) {
		t.Parallel()
		org := k.NewOrg(t)
		r, payments, foreign := subscribe(
			t,
			org,
			JSON{},
		), subscribe(
			t,
			org,
			JSON{"events": []string{"payment.*"}},
		), subscribe(
			t,
			k.NewOrg(t),
			JSON{},
		)
		jane, double := org.SignUp(), org.Create("customers", JSON{"email": kithtest.Email()})
		payment := org.Create("payments", JSON{"amount": 100}, jane.Link())
		org.Post("/api/v1/customers/"+double+"/merge", JSON{"referenceId": jane.ID})
		merged := r.await(t, "customer.merged", 1)[0].Get("data").Raw
		assert.JSONEq(
			t,
			fmt.Sprintf(`{"organisation_id": %q, "id": %q, "customer_id": %q}`, org.OrgID, double, jane.ID),
			merged,
		)
		org.Erase(jane.ID)

		assert.Equal(t, jane.ID, r.await(t, "customer.account_deleted", 1)[0].Get("data.id").String())
		r.await(t, "customer.consent_updated", 1)
		assert.Equal(t, payment, payments.await(t, "payment.created", 1)[0].Get("data.id").String())
		assert.Empty(t, payments.await(t, "customer.created", 0))
		assert.Zero(t, foreign.requests.Load())
		assert.NotContains(t, fmt.Sprint(r.await(t, "customer.created", 2)), jane.Email)
		assert.NotContains(t, org.Get("/api/v1/webhooks").Says(r.url).Body, "whsec_")

		org.Delete("/api/v1/webhooks/"+r.id, nil).Is(204)
		k.AwaitWorkflow(t, "Webhook-"+r.id)
	})

	t.Run("a receiver that was down gets every event", func(t *testing.T) {
		t.Parallel()
		org := k.NewOrg(t)
		r := subscribe(t, org, JSON{"events": []string{"customer.created"}})
		r.status.Store(503)
		for range 5 {
			org.Create("customers", JSON{"email": kithtest.Email()})
		}
		log := "/api/v1/webhooks/" + r.id + "/deliveries"
		kithtest.Eventually(t, "a failure of each", func() bool {
			return len(org.Get(log).Texts(`data.#(attributes.outcome=="503")#.id`)) == 5
		})
		r.status.Store(204)
		r.await(t, "customer.created", 5)
		kithtest.Eventually(t, "the log", func() bool {
			return org.Get(log+"?filter[status]=delivered").Get("data.#").Int() == 5
		})

		before := r.requests.Load()
		r.status.Store(410)
		org.Post("/api/v1/webhook-deliveries/"+org.Get(log).Text("data.0.id")+"/resend", nil).Is(200)
		kithtest.Eventually(t, "the receiver's farewell", func() bool {
			return !org.Get("/api/v1/webhooks/" + r.id).Get("data.attributes.active").Bool()
		})
		assert.Equal(t, before+1, r.requests.Load())
	})
}

func TestALoopbackReceiverIsRefusedUnlessAllowed(t *testing.T) {
	org := kithtest.NewOrg(t)
	byAddress, byName := subscribe(t, org, JSON{}), subscribe(t, org, JSON{})
	org.Update("webhooks", byName.id, JSON{"url": strings.Replace(byName.url, "127.0.0.1", "localhost", 1)}).Is(200)
	org.Create("customers", JSON{"email": kithtest.Email()})

	kithtest.Eventually(t, "both refusals", func() bool {
		return slices.Equal(
			[]string{"forbidden_address", "forbidden_address"},
			org.Get("/api/v1/webhook-deliveries").Texts("data.#.attributes.outcome"),
		)
	})
	assert.Zero(t, byAddress.requests.Load()+byName.requests.Load())
	for _, bad := range []JSON{
		{}, {"url": "ftp://example.com"}, {"url": byName.url, "events": []string{"erasure.*"}},
		{"url": byName.url, "events": []string{"customer.mergd"}},
	} {
		org.TryCreate("webhooks", bad).Is(422)
	}
}
