// Package marketing_test covers the loyalty API, segments, campaigns, automations, analytics and the demo.
package marketing_test

import (
	"maps"
	"testing"
	"time"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/test/kithtest"
)

func TestMain(m *testing.M) { kithtest.Main(m) }

type JSON = kithtest.JSON

const day = 24 * time.Hour

type person struct {
	org       *kithtest.Org
	ID, Email string
}

// newPerson adds a customer who agrees to marketing.
func newPerson(org *kithtest.Org, attributes ...JSON) person {
	org.T.Helper()
	p := person{org: org, Email: kithtest.Email()}
	all := JSON{"given_name": "Jane", "email": p.Email, "locale": "en"}
	for _, more := range attributes {
		maps.Copy(all, more)
	}
	p.ID = org.Create("customers", all)
	p.decide("marketing", true)
	return p
}

func (p person) link() kithtest.Link { return kithtest.To("customer", "customers", p.ID) }

func (p person) decide(purpose string, granted bool) {
	p.org.Create("consents", JSON{"purpose": purpose, "granted": granted}, p.link())
}

func (p person) book(at time.Time, status string, links ...kithtest.Link) string {
	p.org.T.Helper()
	return p.org.Create("bookings", JSON{"starts_at": at, "status": status}, append(links, p.link())...)
}

func (p person) pay(amount int) string {
	return p.org.Create("payments", JSON{"amount": amount, "status": "completed"}, p.link())
}

func now(org *kithtest.Org) time.Time { return org.Kith.Clock.Now() }

func setClock(org *kithtest.Org, moment time.Time) { org.Kith.Clock.Advance(moment.Sub(now(org))) }

// await polls a path until it holds a value.
func await(org *kithtest.Org, path, field, value string) (response *kithtest.Response) {
	org.T.Helper()
	kithtest.Eventually(org.T, field+" to be "+value+" at "+path, func() bool {
		response = org.Get(path).Is(200)
		return response.Text(field) == value
	})
	return response
}

func rule(field, op string, value any) JSON { return JSON{"field": field, "op": op, "value": value} }

var zurich = date.Zone("Europe/Zurich")
