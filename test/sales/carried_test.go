package sales_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/test/kithtest"
)

func TestAMembershipKeepsItsOwnPriceAndPayer(t *testing.T) {
	org := kithtest.NewSandbox(t)
	today := date.Of(org.Now().In(date.Zone("Europe/Zurich")))
	weekly := func(name string, price int) kithtest.Link {
		return sell(org, JSON{"name": name, "kind": "membership", "price": price, "interval": "week"})
	}
	parent, child := org.SignUp(), org.SignUp()
	credit(org, parent, 50_000)
	id := org.Create("plan-subscriptions", JSON{
		"price": 2100, "starts_on": "2019-03-01", "paid_until": today.AddDays(6), "collection": "wallet",
	}, child.Link(), weekly("Basic", 3500), kithtest.To("payer", "customers", parent.ID))
	has(show(org, "plan-subscriptions", id), JSON{
		"status": "active", "price": 2100, "own_price": true, "starts_on": "2019-03-01", "renews_on": today.AddDays(7),
	})
	org.Get("/api/v1/orders").Has(JSON{"data.#": 0})

	// The week that was paid elsewhere counts at its own price, whatever the next one is to cost.
	org.Update("plan-subscriptions", id, JSON{"price": 2800}).Is(200)
	light := org.Create("products", JSON{"name": "Light", "kind": "membership", "price": 1400, "interval": "week"})
	own := "/api/v1/customers/memberships/" + id + "/change-plan"
	child.Post(own, JSON{"product_id": light, "price": 0}).Is(403)
	child.Post(own, JSON{"product_id": light}).Is(403).Says("Someone else pays")
	act(org, "plan-subscriptions", id, "change-plan", JSON{"product_id": light, "price": 700}).Is(200)
	assert.EqualValues(t, 50_000+2100-700, balance(org, parent))

	org.Update("plan-subscriptions", id, JSON{"renewals_left": 1}).Is(200)
	org.Advance(7)
	org.Get("/api/v1/customers/" + parent.ID + "/orders").Has(JSON{"data.#.attributes.paid": []int{700}})
	has(show(org, "plan-subscriptions", id), JSON{"auto_renew": false, "renewals_left": nil})
	has(org.Update("plan-subscriptions", id, JSON{"price": nil}), JSON{"price": 1400, "own_price": false})

	org.Erase(parent.ID)
	has(show(org, "plan-subscriptions", id), JSON{"status": "active", "payer_id": nil})
}

func TestWhatWasSoldElsewhereCanBeEnteredSingly(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	has(org.Update("customers", jane.ID, JSON{"customer_since": "2016-07-01"}), JSON{
		"created_at": "2016-06-30T22:00:00Z",
	})
	old := sell(org, JSON{"name": "Ten classes", "kind": "pass", "credits": 10, "active": false})
	has(org.TryCreate("passes", JSON{"credits_used": 6}, jane.Link(), old), JSON{"credits_left": 4, "credits_used": 6})
	org.TryCreate("passes", JSON{"credits_used": 11}, jane.Link(), old).Is(422)

	org.Create("wallet-transactions", JSON{"amount": -2500, "reason": "opening_balance"}, jane.Link())
	has(org.TryCreate("gift-cards", JSON{"amount": 10_000, "balance": 4000, "code": "GS-1042"}),
		JSON{"code": "GS-1042"})
	org.TryCreate("gift-cards", JSON{"amount": 100, "code": "gs 1042"}).Is(409)
	jane.Post("/api/v1/customers/gift-cards/redeem", JSON{"gift_card_code": "gs1042"}).Is(200)
	assert.EqualValues(t, 1500, balance(org, jane))

	today := string(date.Of(org.Kith.Clock.Now().In(date.Zone("Europe/Zurich"))).AddDays(1))
	org.Get("/api/v1/accounting-export?format=csv&from=" + today[:4] + "-01-01&to=" + today).Is(200).
		Says("9100,2031").Says("2030,9100")
}

func TestTheMethodsOfALinkedStripeCustomerAreFetched(t *testing.T) {
	org, stripe := startWithStripe(t)
	stripe.do(func() {
		card := func(last4 string) JSON {
			details := JSON{"brand": "visa", "last4": last4, "exp_month": 4, "exp_year": 2040}
			return stripe.add("payment_method", JSON{"type": "card", "last4": last4, "card": details})
		}
		newest, usual := card(poorCard), card(goodCard)
		stripe.objects["cus_old"] = JSON{
			"id": "cus_old", "methods": []JSON{newest, usual, {"id": "pm_other", "type": "paypal"}},
			"invoice_settings": JSON{"default_payment_method": usual["id"]},
		}
	})
	jane, tom := org.SignUp(), org.SignUp()
	act(org, "customers", tom.ID, "link-stripe", JSON{"stripe_customer": "cus_unknown"}).Is(200)
	org.Kith.AwaitWorkflow(t, "FetchPaymentMethods-"+org.OrgID)
	assert.Zero(t, org.Kith.Count(t, "stripe_customers"), "an ID that Stripe does not know is forgotten")

	act(org, "customers", jane.ID, "link-stripe", JSON{"stripe_customer": "cus_old"}).Is(200)
	act(org, "customers", tom.ID, "link-stripe", JSON{"stripe_customer": "cus_old"}).Is(409)
	kithtest.Eventually(t, "the methods", func() bool {
		return org.Get("/api/v1/payment-methods").Text("data.#") == "2"
	})
	id := org.Create("plan-subscriptions", JSON{}, jane.Link(), sell(org, monthly))
	await(org, "plan-subscriptions", id, "status", "active")
	assert.Equal(t, 1, stripe.count(&stripe.charges), "the default at Stripe is the one that is charged")
}
