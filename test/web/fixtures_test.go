package web_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/test/kithtest"
)

type JSON = kithtest.JSON

func customersBrowser(t *testing.T, o *kithtest.Org, c *kithtest.Customer) *browser {
	b := newBrowser(t, o)
	b.open("/portal?o=" + o.OrgID)
	b.fill("address", c.Email, "password", kithtest.Password)
	b.click("Log in")
	b.sees("Member code")
	return b
}

func addClass(o *kithtest.Org, serviceID string, in time.Duration, links ...kithtest.Link) string {
	start := o.Kith.Clock.Now().Add(in)
	links = append(links, kithtest.To("service", "services", serviceID))
	return o.Create("classes", JSON{"starts_at": start, "ends_at": start.Add(time.Hour)}, links...)
}

func book(o *kithtest.Org, c *kithtest.Customer, classID string) string {
	return o.Create("bookings", JSON{"pay_with": "auto"}, c.Link(), kithtest.To("class", "classes", classID))
}

func addChild(c *kithtest.Customer, o *kithtest.Org, name string) *kithtest.Customer {
	v := portalVisitor(o.T.(*testing.T), o, c)
	v.post("/portal/family/send/add", "first_name", name, "birth_date", "2019-04-02").is(http.StatusOK)
	const newest = "SELECT customer_id::text FROM guardianships WHERE guardian_id = $1 ORDER BY id DESC"
	return &kithtest.Customer{ID: kithtest.Query[string](o.T, o.Kith, newest, c.ID)[0]}
}

func ofProduct(id string) kithtest.Link { return kithtest.To("product", "products", id) }

func pageOf(c *kithtest.Customer, tab string) string { return "/admin/customers/" + c.ID + tab }

const day = 24 * time.Hour

// withDecliningStripe returns an organisation whose Stripe declines every card, and takes no key but sk_test_good.
func withDecliningStripe(t *testing.T) *kithtest.Org {
	t.Parallel()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		decline := JSON{"type": "card_error", "code": "card_declined", "decline_code": "insufficient_funds"}
		intent := JSON{
			"id": "pi_" + kithtest.Unique(), "status": "requires_payment_method", "last_payment_error": decline,
		}
		status, answer := http.StatusOK, intent
		switch {
		case r.Header.Get("Authorization") != "Bearer sk_test_good":
			status, answer = http.StatusUnauthorized, JSON{"error": JSON{"type": "invalid_request_error"}}
		case strings.HasSuffix(r.URL.Path, "/cancel"):
			answer = JSON{"id": intent["id"], "status": "canceled"}
		}
		w.WriteHeader(status)
		assert.NoError(t, json.NewEncoder(w).Encode(answer))
	}))
	t.Cleanup(server.Close)
	o := kithtest.Start(t, "KITH_STRIPE_URL="+server.URL).NewOrg(t)
	o.Update("billing-settings", o.OrgID, JSON{
		"stripe_secret_key": "sk_test_good", "stripe_publishable_key": "pk_test_1", "stripe_webhook_secret": "whsec_1",
	}).Is(http.StatusOK)
	return o
}

func saveCard(o *kithtest.Org, c *kithtest.Customer) string {
	card := &payment.SavedMethod{
		ID: postgres.NewID(), CustomerID: c.UUID(), Status: payment.Usable, Type: "card", Brand: "visa", Last4: "9995",
		ProviderCustomer: "cus_1", ProviderID: "pm_" + kithtest.Unique(), SetupID: "seti_" + kithtest.Unique(),
		ChosenAt: new(o.Kith.Clock.Now()),
	}
	o.Tx(func(tx *postgres.Tx) error { return payment.Methods.Create(tx, card) })
	return card.ID.String()
}
