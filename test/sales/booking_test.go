package sales_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/client"

	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/test/kithtest"
	"github.com/kith-crm/kith/workflows"
)

var tenClasses = JSON{
	"name":               "Ten classes",
	"kind":               "pass",
	"price":              20000,
	"credits":            10,
	"validity_days":      90,
	"max_extension_days": 30,
}

func TestTheLastCreditAndTheLastPlaceAreEachTakenOnce(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane, service := org.SignUp(), org.Create("services", JSON{"name": "Yin"})
	org.Create("passes", JSON{"credits_total": 1}, jane.Link(), sell(org, tenClasses))
	var classes, people []kithtest.Link
	for range 6 {
		classes, people = append(
			classes,
			inClass(class(org, service, day, 2)),
		), append(
			people,
			person(org, JSON{"kind": "guest", "given_name": "G"}).Link(),
		)
	}
	assert.Equal(t, map[int]int{201: 1, 422: 5}, kithtest.AtOnce(6, func(i int) *kithtest.Response {
		return org.TryCreate("bookings", JSON{"pay_with": "pass"}, jane.Link(), classes[i])
	}))
	small := inClass(class(org, service, day, 1))
	assert.Equal(
		t,
		map[int]int{201: 1, 409: 5},
		kithtest.AtOnce(
			6,
			func(i int) *kithtest.Response { return org.TryCreate("bookings", JSON{}, people[i], small) },
		),
	)
}

func TestAGiftCardIsSpentOnce(t *testing.T) {
	org := kithtest.NewOrg(t)
	buyer, people := org.SignUp(), []*kithtest.Customer{org.SignUp(), org.SignUp()}
	org.Create(
		"orders",
		JSON{"payments": with("cash")},
		buyer.Link(),
		sell(org, JSON{"name": "Gift", "kind": "gift_card", "price": 10000}),
	)
	code := buyer.Get("/api/v1/customers/gift-cards").Text("items.0.code")
	org.AwaitMessage(buyer.Email, code)

	card := JSON{"method": "gift_card", "gift_card_code": code}
	has(
		org.TryCreate("orders", JSON{"total": 3000, "payments": []JSON{card}}, buyer.Link()).Is(201),
		JSON{"status": "paid"},
	)
	act(org, "orders", org.Get("/api/v1/orders").Text("data.0.id"), "refund", JSON{"amount": 7001}).Is(422).Says("7000")
	assert.Equal(t, map[int]int{200: 1, 400: 5}, kithtest.AtOnce(6, func(i int) *kithtest.Response {
		return people[i%2].Post("/api/v1/customers/gift-cards/redeem", JSON{"gift_card_code": strings.ToLower(code)})
	}))
	assert.EqualValues(t, 7000, balance(org, people[0])+balance(org, people[1]))
	buyer.Post("/api/v1/customers/gift-cards/redeem", JSON{"gift_card_code": "AAAAA"}).Is(400).Says("no gift card")
	assert.Empty(t, org.Kith.Traces(t, code))
}

func TestCreditsGoSoonestFirstAndComeBackUnlessExpired(t *testing.T) {
	t.Parallel()
	org := kithtest.Start(t).NewOrg(t)
	travel(org, "2031-03-01 10:00")
	jane, product, service := org.SignUp(), sell(org, tenClasses), org.Create("services", JSON{"name": "Yin"})
	later := org.Create("passes", JSON{}, jane.Link(), product)
	sooner := org.Create("passes", JSON{"expires_on": "2031-03-10"}, jane.Link(), product)
	card := org.Create("gift-cards", JSON{"amount": 900, "expires_on": "2031-03-10"})
	book := func(in time.Duration, passID string) string {
		return org.TryCreate("bookings", JSON{"pay_with": "auto"}, jane.Link(), inClass(class(org, service, in, nil))).
			Is(201).
			Has(JSON{"data.relationships.pass.data.id": passID}).
			Text("data.id")
	}
	first, second := book(day, sooner), book(2*day, sooner)
	book(20*day, later)
	act(org, "bookings", first, "cancel", nil).Is(200)
	act(org, "bookings", first, "cancel", nil).Is(200)
	org.Update("bookings", first, JSON{"status": "booked"}).Is(409)
	act(
		org,
		"bookings",
		second,
		"move",
		JSON{"class_id": class(org, service, 20*day, nil)},
	).Is(409).
		Says("does not cover")
	act(org, "bookings", second, "move", JSON{"class_id": class(org, service, 3*day, nil)}).Is(200)
	has(act(org, "bookings", second, "check-in", nil).Is(200), JSON{"status": "checked_in"})
	assert.Equal(t, []string{"booking.created", "booking.moved", "booking.checked_in"}, events(org, second))
	has(show(org, "customers", jane.ID+"/wallet"), JSON{"credits": 18, "credits_expiry": "2031-03-10"})

	travel(org, "2031-03-11 00:00")
	has(show(org, "customers", jane.ID+"/wallet"), JSON{"credits": 9})
	act(org, "bookings", second, "refund", nil).Is(200)
	run, err := org.Kith.Temporal.ExecuteWorkflow(
		t.Context(),
		client.StartWorkflowOptions{TaskQueue: string(outbox.Bulk)},
		workflows.ExpiryName,
		workflows.Sweep{},
	)
	require.NoError(t, err)
	org.Kith.AwaitWorkflow(t, run.GetID())
	has(show(org, "gift-cards", card), JSON{"status": "expired", "balance": 0, "breakage": 900})
	show(org, "passes", sooner+"/entries").Has(JSON{"data.#.attributes.credits": []int{10, -1, -1, 1, -9}})

	act(org, "passes", sooner, "extend", JSON{"days": 31}).Is(422).Says("30 more days")
	has(
		act(org, "passes", sooner, "extend", JSON{"days": 30}).Is(200),
		JSON{"status": "active", "credits_left": 9, "expires_on": "2031-04-09"},
	)
}

func TestAGuardianPaysAndADependentAttendsWithinAgeLimits(t *testing.T) {
	org := kithtest.NewOrg(t)
	configure(org, JSON{"cancellation_hours": 12})
	mother, stranger := org.SignUp(), org.SignUp()
	child := person(
		org,
		JSON{
			"kind":       "dependent",
			"given_name": "Mia",
			"birth_date": time.Now().AddDate(-8, -1, 0).Format(time.DateOnly),
		},
	)
	org.Create(
		"guardianships",
		JSON{},
		kithtest.To("guardian", "customers", mother.ID),
		kithtest.To("dependent", "customers", child.ID),
	)
	kids := org.Create(
		"services",
		JSON{"name": "Kids", "tags": []string{"kids"}, "min_age": 6, "max_age": 12, "price": 1500},
	)
	teens := class(org, org.Create("services", JSON{"name": "Teens", "min_age": 13}), day, nil)
	const own = "/api/v1/customers/appointments"
	book := func(who *kithtest.Customer, classID string, payments ...string) *kithtest.Response {
		return who.Post(own, JSON{"class_id": classID, "customer_id": child.ID, "payments": with(payments...)})
	}
	credit(org, mother, 4000)
	book(mother, teens).Is(400).Says("ages 13 and up")
	mother.Get(own + "/access?class_id=" + teens + "&customer_id=" + child.ID).Has(JSON{"allowed": false})
	early, soon := class(org, kids, 2*day, nil), class(org, kids, time.Hour, nil)
	book(stranger, early, "wallet").Is(404)
	book(mother, early).Is(400).Says("CHF 15.00 to pay")
	book(mother, early, "cash").Is(400)
	org.TryCreate("bookings", JSON{"pay_with": "auto", "payer_id": stranger.ID}, child.Link(), inClass(early)).
		Is(422).
		Says("guardian")

	for _, classID := range []string{early, soon} {
		mother.Put(own+"/"+book(mother, classID, "wallet").Is(201).Text("id")+"/cancel", nil).Is(200)
	}
	assert.EqualValues(t, 2500, balance(org, mother), "the late cancellation is charged")
	late := org.Get("/api/v1/bookings?filter[class]=" + soon).Text("data.0.id")
	act(org, "bookings", late, "refund", nil).Is(200)
	act(org, "bookings", late, "refund", nil).Is(409)
	assert.EqualValues(t, 4000, balance(org, mother))

	grant := func(terms JSON) string {
		terms["name"], terms["kind"], terms["credits"] = "Pass", "pass", 5
		return org.Create("passes", JSON{}, mother.Link(), sell(org, terms))
	}
	grant(JSON{})
	grant(JSON{"share_family": true, "tags": []string{"yin"}})
	book(mother, early).Is(400)
	shared, hosting := grant(JSON{"share_family": true, "tags": []string{"kids"}}), grant(JSON{"share_guests": true})
	book(mother, early).Is(201).Has(JSON{"pass_id": shared})
	book(mother, early).Is(409).Says("already booked")
	guest := person(org, JSON{"kind": "guest", "given_name": "Leo", "birth_date": "2000-01-01"})
	org.TryCreate("bookings", JSON{"pay_with": "pass", "payer_id": mother.ID}, guest.Link(), inClass(teens)).Is(201).
		Has(JSON{"data.relationships.pass.data.id": hosting})
}

func TestAnOrderIsPaidInPartsAndRefundedProRata(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane, product := org.SignUp(), sell(org, tenClasses)
	credit(org, jane, 5000)
	org.TryCreate("orders", JSON{"payments": with("wallet")}, jane.Link(), product).Is(422).Says("too low")
	id := org.Create("orders", JSON{"payments": []JSON{{"method": "wallet", "amount": 5000}}}, jane.Link(), product)
	jane.Get("/api/v1/customers/passes").Has(JSON{"total": 0})
	act(org, "orders", id, "pay", JSON{"method": "cash", "amount": 15001}).Is(422)
	has(act(org, "orders", id, "pay", JSON{"method": "cash"}).Is(200), JSON{"status": "paid"})
	yin := class(org, org.Create("services", JSON{"name": "Yin"}), day, nil)
	visit := org.Create("bookings", JSON{"pay_with": "pass"}, jane.Link(), inClass(yin))
	act(org, "bookings", visit, "check-in", nil).Is(200)

	has(act(org, "orders", id, "refund", nil).Is(200), JSON{"refunded": 18000})
	org.Get("/api/v1/refunds").
		Has(JSON{
			"data.#.attributes.amount": []int{15000, 3000},
			"data.#.attributes.method": []string{"cash", "wallet"},
		})
	jane.Get("/api/v1/customers/wallet").Has(JSON{"balance": 3000, "credits": 0})
	act(org, "orders", id, "refund", nil).Is(409)
}

func TestAnOrderKeepsTheDeliveryAddressOfItsDay(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane, mat := org.SignUp(), org.Create(
		"products",
		JSON{"name": "Mat", "kind": "goods", "price": 100, "requires_delivery_address": true},
	)
	credit(org, jane, 1000)
	buy := func(address any) *kithtest.Response {
		form := JSON{"product_id": mat, "quantity": 2, "payments": with("wallet")}
		if address != nil {
			form["delivery_address"] = address
		}
		return jane.Post("/api/v1/customers/orders", form)
	}
	buy(nil).Is(400).Says("delivery_address is required")
	buy(JSON{"street_address": "Seeweg 1", "zip_code": "8001", "city": "Zürich"}).Is(201).
		Has(JSON{"total": 200, "status": "paid"})
	buy(JSON{"street_address": "Rue 2", "zip_code": "1200", "city": "Genève"}).Is(201)
	org.Get("/api/v1/orders?include=customer.delivery_address").Has(JSON{
		"data.#.attributes.delivery_address": []string{
			"Seeweg 1, 8001 Zürich, CH",
			"Rue 2, 1200 Genève, CH",
		},
		`included.#(type=="addresses").attributes.street_address`: "Rue 2",
	})
}
