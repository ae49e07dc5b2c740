package web_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/test/kithtest"
)

func TestAnOwnerSetsTermsRaisesAPriceAndCloses(t *testing.T) {
	o := kithtest.NewOrg(t)
	assertTranslated(t, o)
	in := func(days int) string { return o.Kith.Clock.Now().AddDate(0, 0, days).Format(time.DateOnly) }
	b := ownersBrowser(t, o)
	b.open("/admin/settings/products/new?kind=membership")
	b.fill("name", "Eight", "price", "120", "credits", "8", "minimum_periods", "6", "notice_days", "30",
		"intro_price", "60", "intro_periods", "2")
	b.review("plan-terms")
	b.click("Save")
	b.sees("Eight")

	mara := o.SignUp(JSON{"first_name": "Mara", "last_name": "Keller"})
	o.Create("wallet-transactions", JSON{"amount": 50000, "reason": "top_up"}, mara.Link())
	mara.Post("/api/v1/customers/memberships", JSON{"product_id": o.Get("/api/v1/products").Text("data.0.id")}).Is(201)

	b.open("/admin/customers/bulk?scope=all&do=price")
	b.fill("price", "130", "from", in(70))
	b.sees("CHF 120.00 → CHF 130.00")
	b.review("price-change")
	b.click("Change a plan's price")
	b.confirms()
	o.AwaitMessage(mara.Email, "CHF 130.00 instead of CHF 120.00")
	b.open("/admin/customers/bulk?scope=all&do=closure")
	b.fill("starts_on", in(5), "resumes_on", in(12))
	b.sees("Memberships that are paused: 1")
	b.review("closure")
	b.click("Make up for a closure")
	b.confirms()
	b.sees("Completed")
	b.open("/admin/customers/" + mara.ID + "/memberships")
	b.sees("8 of 8 left")
	b.review("membership-terms")

	portal := customersBrowser(t, o, mara)
	portal.open("/portal/memberships")
	for _, text := range []string{"Earliest last day", "Notice period: 30 days", "New price: CHF 130.00", "CHF 60.00"} {
		portal.sees(text)
	}
	assert.NotContains(t, portal.text(), "Resume")
	portal.review("portal-terms")
	portal.click("End membership")
	portal.sees("Last day")
	portal.click("End membership")
	portal.sees("Keep the membership")
	assert.NotContains(t, portal.text(), "End membership")
	o.Get("/api/v1/plan-subscriptions").Has(JSON{"data.0.attributes.renewals_left": 5})
}
