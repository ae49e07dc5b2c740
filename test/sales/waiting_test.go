package sales_test

import (
	"strconv"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/test/kithtest"
)

const ownWaiting = "/api/v1/customers/waiting-list"

func TestAFreedPlaceGoesToTheFirstWhoCanPay(t *testing.T) {
	w := newWeek(t)
	class := w.class(1, 1)
	first, broke, leaver, second, last := w.funded(2500), w.SignUp(), w.funded(2500), w.funded(2500), w.funded(2500)
	join := func(c *kithtest.Customer) *kithtest.Response { return c.Post(ownWaiting, JSON{"class_id": class}) }
	join(broke).Is(409).Says("free place")
	place := w.book(first, class)
	join(first).Is(409).Says("already booked")
	entries := map[*kithtest.Customer]string{}
	for i, c := range []*kithtest.Customer{broke, leaver, second, last} {
		entries[c] = join(c).Is(201).Has(JSON{"position": i + 1}).Text("id")
	}
	join(broke).Is(409).Says("already on")
	broke.Post(ownWaiting+"/"+entries[leaver]+"/withdraw", nil).Is(404)
	leaver.Post(ownWaiting+"/"+entries[leaver]+"/withdraw", nil).Is(200).Has(JSON{"status": "withdrawn"})

	act(w.Org, "bookings", place, "cancel", nil).Is(200)
	w.TryCreate("bookings", JSON{}, leaver.Link(), inClass(class)).Is(409).Says("full")
	await(w.Org, "waiting-list-entries", entries[second], "status", "booked")
	assert.Zero(t, balance(w.Org, second))
	broke.Get(ownWaiting).Has(JSON{"items.0.status": "waiting", "items.0.position": 1})
	second.Post(ownWaiting+"/"+entries[second]+"/withdraw", nil).Is(409).Says("cancel the booking")

	credit(w.Org, broke, 2500)
	w.Update("classes", class, JSON{"capacity": 2}).Is(200)
	place = await(w.Org, "waiting-list-entries", entries[broke], "status", "booked").
		Text("data.relationships.booking.data.id")

	w.AdvanceTo(w.at(1, 16).Add(time.Minute))
	w.Kith.AwaitWorkflow(t, booking.WaitingWorkflow.ID(uuid.MustParse(class)))
	has(show(w.Org, "waiting-list-entries", entries[last]), JSON{"status": "expired"})
	join(leaver).Is(409).Says("has closed")
	act(w.Org, "bookings", place, "cancel", nil).Is(200)
	w.book(leaver, class)
	w.hasHeard(second, "You have a place", "See you soon")
	w.hasHeard(last)
}

func TestParallelCancellationsAndBookingsPassNobodyOver(t *testing.T) {
	const places, waiting = 10, 13
	org := kithtest.NewOrg(t)
	service := org.Create("services", JSON{"name": "Yin", "price": 2500})
	classID := class(org, service, 3*day, places)
	full := inClass(classID)
	someone := func(amount int64) *kithtest.Customer {
		c := person(org, JSON{"kind": "guest", "given_name": "G"})
		credit(org, c, amount)
		return c
	}
	var bookings, entitled []string
	var newcomers []*kithtest.Customer
	for range places {
		bookings = append(bookings, org.Create("bookings", JSON{}, someone(1).Link(), full))
		newcomers = append(newcomers, someone(1))
	}
	for i := range waiting {
		c := someone(2400)
		if i%6 != 1 { // two cannot pay
			credit(org, c, 5000)
			entitled = append(entitled, c.ID)
		}
		org.Create("waiting-list-entries", JSON{}, c.Link(), full)
	}

	assert.Equal(t, map[int]int{200: places, 409: places}, kithtest.AtOnce(2*places, func(i int) *kithtest.Response {
		if i%2 == 0 {
			return act(org, "bookings", bookings[i/2], "cancel", nil)
		}
		return org.TryCreate("bookings", JSON{}, newcomers[i/2].Link(), full)
	}))
	await(org, "classes", classID, "booked", strconv.Itoa(places))
	has(show(org, "classes", classID), JSON{"waiting": waiting - places})
	assert.Equal(t, entitled[:places], org.Get("/api/v1/bookings?filter[status]=booked").
		Texts("data.#.relationships.customer.data.id"))
	org.Get("/api/v1/orders").Has(JSON{"data.#": places})
}

func TestMergingAndErasingReachTheWaitingList(t *testing.T) {
	org := kithtest.NewOrg(t)
	full := inClass(class(org, org.Create("services", JSON{"name": "Yin"}), 3*day, 1))
	place := org.Create("bookings", JSON{}, org.SignUp().Link(), full)
	erased, source, other, target := org.SignUp(), org.SignUp(), org.SignUp(), org.SignUp()
	for _, c := range []*kithtest.Customer{erased, source, other, target} {
		org.Create("waiting-list-entries", JSON{}, c.Link(), full)
	}
	org.Create("erasures", JSON{}, erased.Link())
	org.Post("/api/v1/customers/"+source.ID+"/merge", JSON{"referenceId": target.ID}).Is(200)
	org.Get("/api/v1/waiting-list-entries?sort=position&filter[status]=waiting").
		Has(JSON{"data.#.relationships.customer.data.id": []string{target.ID, other.ID}})
	act(org, "bookings", place, "cancel", nil).Is(200)
	org.AwaitMessage(target.Email, "from the waiting list")
}

func TestADeclinedCardPassesThePlaceOnAndCallingOffRefundsTheNext(t *testing.T) {
	t.Parallel()
	stripe := newStripe(t)
	org := stripe.connect(kithtest.Start(t, "KITH_STRIPE_URL="+stripe.URL).NewOrg(t))
	classID := class(org, org.Create("services", JSON{"name": "Yin", "price": 2500}), 3*day, 1)
	place := org.Create("bookings", JSON{}, org.SignUp().Link(), inClass(classID))
	unwilling, declined, payer := org.SignUp(), org.SignUp(), org.SignUp()
	stripe.save(org, unwilling, goodCard)
	stripe.save(org, declined, poorCard)
	stripe.save(org, payer, goodCard)
	for _, c := range []*kithtest.Customer{unwilling, declined, payer} {
		c.Post(ownWaiting, JSON{"class_id": classID, "charge_card": c != unwilling}).Is(201)
	}

	act(org, "bookings", place, "cancel", nil).Is(200)
	org.AwaitMessage(declined.Email, "no longer covers it")
	org.AwaitMessage(payer.Email, "from the waiting list")
	order := org.Get("/api/v1/orders?filter[customer]=" + payer.ID).Text("data.0.id")
	await(org, "orders", order, "status", "paid")
	unwilling.Get(ownWaiting).Has(JSON{"items.0.status": "waiting"})

	act(org, "classes", classID, "cancel", nil).Is(200)
	org.Get("/api/v1/refunds").
		Has(JSON{"data.#.attributes.amount": []int{2500}, "data.#.attributes.method": []string{"provider"}})
}
