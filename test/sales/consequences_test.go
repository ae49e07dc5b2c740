package sales_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/accounting"
	"github.com/kith-crm/kith/test/kithtest"
)

func TestATopUpFollowsItsPaymentAndItsReversals(t *testing.T) {
	org, stripe := startWithStripe(t)
	jane := org.SignUp()
	topUp := func(last4 string) *kithtest.Response {
		body := JSON{"amount": 5000, "payment_method_id": stripe.save(org, jane, last4)}
		return jane.Post("/api/v1/customers/wallet/top-ups", body).Is(201)
	}
	await(org, "payments", topUp(poorCard).Text("id"), "status", "failed")
	assert.Zero(t, balance(org, jane))
	id := topUp(goodCard).Text("id")
	await(org, "payments", id, "status", "completed")
	assert.EqualValues(t, 5000, balance(org, jane))

	org.Create("orders", JSON{"total": 3000, "payments": with("wallet")}, jane.Link())
	act(org, "payments", id, "refund", JSON{"amount": 2500}).Says("too low")
	act(org, "payments", id, "refund", JSON{"amount": 2000}).Is(200)
	assert.Zero(t, balance(org, jane))

	// The customer's account and the wallets both come to nothing in the books.
	today := org.Kith.Clock.Now()
	var file accounting.File
	kithtest.Eventually(t, "the refund", func() bool {
		return org.Kith.Count(t, "refunds WHERE payment_id = $1 AND status = 'completed'", id) == 1
	})
	org.Tx(func(tx *postgres.Tx) (err error) {
		file, err = accounting.Export(tx, accounting.Request{
			From: today.Add(-day).Format(time.DateOnly), To: today.Add(day).Format(time.DateOnly), Format: "csv",
		})
		return err
	})
	assert.Equal(t, 2, strings.Count(string(file.Content), "wallet online top up"))

	disputed := await(org, "payments", topUp(goodCard).Text("id"), "status", "completed")
	org.Create("orders", JSON{"total": 4000, "payments": with("wallet")}, jane.Link())
	var dispute JSON
	stripe.do(func() {
		dispute = stripe.add("dispute", JSON{
			"amount": 5000, "status": "lost", "payment_intent": disputed.Text("data.attributes.provider_id"),
		})
	})
	stripe.change(org, dispute["id"].(string), nil)
	kithtest.Eventually(t, "the chargeback to leave a debt", func() bool { return balance(org, jane) == -4000 })
}

func TestARestoreBringsBackTheSameMembership(t *testing.T) {
	t.Parallel()
	org := kithtest.Start(t).NewOrg(t)
	travel(org, "2031-03-01 10:00")
	jane := person(org, JSON{"email": kithtest.Email()})
	credit(org, jane, 100000)
	id := org.Create("plan-subscriptions", JSON{"collection": "wallet"}, jane.Link(), sell(org, monthly))
	dearer := org.Create("products", JSON{"name": "Plus", "kind": "membership", "price": 15500, "interval": "month"})
	act(org, "plan-subscriptions", id, "change-plan", JSON{"product_id": dearer, "at_renewal": true}).Is(200)
	closeAndRestore := func(on string) *kithtest.Response {
		erasure := org.Create("erasures", JSON{}, jane.Link())
		travel(org, on)
		act(org, "erasures", erasure, "restore", nil).Is(200)
		return show(org, "plan-subscriptions", id)
	}
	has(closeAndRestore("2031-03-01 12:00"), JSON{
		"status": "active", "auto_renew": true, "next_product_id": dearer, "renews_on": "2031-04-01", "end_reason": "",
	})
	act(org, "plan-subscriptions", id, "change-plan", JSON{"product_id": dearer}).Is(200)
	assert.EqualValues(t, 100000-9300-6200, balance(org, jane))

	// The days on which the account was closed are not billed.
	travel(org, "2031-03-25 10:00")
	closeAndRestore("2031-04-10 10:00")
	has(await(org, "plan-subscriptions", id, "renews_on", "2031-05-10"), JSON{"period_from": "2031-04-10"})
}

func TestABookingGoesWithWhatCoveredIt(t *testing.T) {
	org := kithtest.NewOrg(t)
	yoga := org.Create("services", JSON{"name": "Yoga", "price": 3000})
	book := func(c *kithtest.Customer, in time.Duration, attributes JSON) string {
		return org.Create("bookings", attributes, c.Link(), inClass(class(org, yoga, in, nil)))
	}
	status := func(id string) string { return show(org, "bookings", id).Text("data.attributes.status") }

	member := org.SignUp()
	id := org.Create("plan-subscriptions", JSON{"collection": "free"}, member.Link(), sell(org, monthly))
	soon, afterTheEnd := book(member, 3*day, JSON{"pay_with": "auto"}), book(member, 40*day, JSON{"pay_with": "auto"})
	act(org, "plan-subscriptions", id, "cancel", nil).Is(200)
	assert.Equal(t, []string{"booked", "cancelled"}, []string{status(soon), status(afterTheEnd)})
	act(org, "plan-subscriptions", id, "collect", nil).Is(409).Says("Nothing is owed")
	act(org, "plan-subscriptions", id, "cancel", JSON{"immediately": true}).Is(200)
	assert.Equal(t, "cancelled", status(soon))

	for action, payments := range map[string][]JSON{"refund": with("cash"), "cancel": nil} {
		paid := book(org.SignUp(), 3*day, JSON{"pay_with": "order", "payments": payments})
		orderID := show(org, "bookings", paid).Text("data.relationships.order.data.id")
		act(org, "orders", orderID, action, nil).Is(200)
		assert.Equal(t, "cancelled", status(paid), action)
	}
}

func TestABareDayInAFilterIsTheStudiosWholeDay(t *testing.T) {
	t.Parallel()
	org := kithtest.Start(t).NewOrg(t)
	travel(org, "2031-03-02 00:30") // still 1 March in UTC
	person(org, JSON{"email": kithtest.Email()})
	for filter, count := range map[string]int{
		"[gte]=2031-03-02": 1, "[lte]=2031-03-02": 1, "[gt]=2031-03-02": 0, "[lt]=2031-03-02": 0, "[gt]=2031-03-01": 1,
	} {
		org.Get("/api/v1/customers?filter[created_at]" + filter).Is(200).Has(JSON{"data.#": count})
	}
}
