package sales_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/test/kithtest"
)

type JSON = kithtest.JSON

func TestMain(m *testing.M) { kithtest.Main(m) }

func configure(org *kithtest.Org, settings JSON) {
	org.T.Helper()
	org.Update("billing-settings", org.OrgID, settings).Is(200)
}

func credit(org *kithtest.Org, c *kithtest.Customer, amount int64) {
	org.T.Helper()
	org.Create("wallet-transactions", JSON{"amount": amount, "reason": "top_up"}, c.Link())
}

func balance(org *kithtest.Org, c *kithtest.Customer) int64 {
	org.T.Helper()
	return org.Get("/api/v1/customers/" + c.ID + "/wallet").Is(200).Get("data.attributes.balance").Int()
}

func sell(org *kithtest.Org, attributes JSON) kithtest.Link {
	org.T.Helper()
	return kithtest.To("product", "products", org.Create("products", attributes))
}

// act calls an action of the admin API.
func act(org *kithtest.Org, typ, id, name string, body any) *kithtest.Response {
	org.T.Helper()
	return org.Post("/api/v1/"+typ+"/"+id+"/"+name, body)
}

func show(org *kithtest.Org, typ, id string) *kithtest.Response {
	org.T.Helper()
	return org.Get("/api/v1/" + typ + "/" + id).Is(200)
}

// has checks a resource's attributes.
func has(r *kithtest.Response, attributes JSON) *kithtest.Response {
	for name, value := range attributes {
		r.Has(JSON{"data.attributes." + name: value})
	}
	return r
}

// await waits until an attribute has a value, and returns the resource.
func await(org *kithtest.Org, typ, id, attribute, value string) (r *kithtest.Response) {
	org.T.Helper()
	kithtest.Eventually(org.T, attribute+" to be "+value, func() bool {
		r = show(org, typ, id)
		return r.Text("data.attributes."+attribute) == value
	})
	return r
}

func with(methods ...string) []JSON {
	tenders := make([]JSON, len(methods))
	for i, method := range methods {
		tenders[i] = JSON{"method": method}
	}
	return tenders
}

// class adds a class of a service that starts after some time.
func class(org *kithtest.Org, serviceID string, in time.Duration, capacity any) string {
	org.T.Helper()
	start := org.Kith.Clock.Now().Add(in)
	return org.Create(
		"classes",
		JSON{"starts_at": start, "ends_at": start.Add(time.Hour), "capacity": capacity},
		kithtest.To("service", "services", serviceID),
	)
}

func inClass(id string) kithtest.Link { return kithtest.To("class", "classes", id) }

func person(org *kithtest.Org, attributes JSON) *kithtest.Customer {
	org.T.Helper()
	return &kithtest.Customer{ID: org.Create("customers", attributes)}
}

// travel sets the installation's clock to a time in Zurich.
func travel(org *kithtest.Org, to string) {
	org.T.Helper()
	moment, err := time.ParseInLocation("2006-01-02 15:04", to, date.Zone("Europe/Zurich"))
	require.NoError(org.T, err)
	org.Kith.Clock.Advance(moment.Sub(org.Kith.Clock.Now()))
}

// wake stands in for a timer, which Temporal would fire by the real clock.
func wake(org *kithtest.Org, workflowID string) {
	org.T.Helper()
	kithtest.Eventually(org.T, workflowID, func() bool {
		return org.Kith.Temporal.SignalWorkflow(org.T.Context(), workflowID, "", outbox.Changed, nil) == nil
	})
}

func events(org *kithtest.Org, entityID string) []string {
	org.T.Helper()
	return kithtest.Query[string](org.T, org.Kith, "SELECT type FROM events WHERE entity_id = $1 ORDER BY id", entityID)
}

const day = 24 * time.Hour
