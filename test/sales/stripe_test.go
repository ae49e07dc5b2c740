package sales_test

import (
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/test/kithtest"
)

func startWithStripe(t *testing.T, settings ...string) (*kithtest.Org, *fakeStripe) {
	t.Parallel()
	stripe := newStripe(t)
	return stripe.connect(kithtest.Start(t, append(settings, "KITH_STRIPE_URL="+stripe.URL)...).NewOrg(t)), stripe
}

// charge places an order on a saved method, and returns the IDs of the order and its payment.
func charge(org *kithtest.Org, c *kithtest.Customer, methodID string) (orderID, paymentID string) {
	org.T.Helper()
	orderID = org.Create(
		"orders",
		JSON{"total": 5000, "payments": []JSON{{"method": "provider", "payment_method_id": methodID}}},
		c.Link(),
	)
	return orderID, org.Get("/api/v1/orders/" + orderID + "/payments").Text("data.0.id")
}

func TestAGatewayThatChargesAndThenTimesOutChargesOnce(t *testing.T) {
	org, stripe := startWithStripe(t, "KITH_STRIPE_TIMEOUT=3s")
	jane := org.SignUp()
	stripe.save(org, jane, goodCard)
	stripe.do(func() {
		stripe.afterCharge = func(r *http.Request) bool {
			stripe.do(func() { stripe.down = true })
			<-r.Context().Done()
			return false
		}
	})
	id := org.Create("plan-subscriptions", JSON{}, jane.Link(), sell(org, monthly))
	kithtest.Eventually(t, "the charge", func() bool { return stripe.count(&stripe.charges) == 1 })
	orderID := org.Get("/api/v1/orders").Text("data.0.id")

	act(org, "plan-subscriptions", id, "renew", nil).Is(409).Says("under way")
	act(org, "orders", orderID, "pay", JSON{"method": "cash"}).Is(409).Says("under way")
	org.TryCreate("erasures", JSON{}, jane.Link()).Is(400).Says("pending payments")
	stripe.do(func() { stripe.down = false })

	await(org, "plan-subscriptions", id, "status", "active")
	act(org, "orders", orderID, "pay", JSON{"method": "cash"}).Is(409).Says("already paid")
	org.Get("/api/v1/payments").Has(JSON{"data.#.attributes.status": []string{"completed"}})
	assert.Equal(t, 1, stripe.count(&stripe.charges))
}

func TestAWorkerKilledInMidChargeChargesOnce(t *testing.T) {
	t.Parallel()
	stripe := newStripe(t)
	k := kithtest.Install(t, "KITH_STRIPE_URL="+stripe.URL)
	k.Spawn(t, "api")
	worker := k.Spawn(t, "worker")
	org := stripe.connect(k.NewOrg(t))
	jane := org.SignUp()
	method := stripe.save(org, jane, goodCard)
	killed := make(chan struct{})
	stripe.do(func() {
		stripe.afterCharge = func(*http.Request) bool {
			worker.Kill()
			close(killed)
			return false
		}
	})
	orderID, paymentID := charge(org, jane, method)
	<-killed
	has(show(org, "payments", paymentID), JSON{"status": "pending"})

	k.Spawn(t, "worker")
	has(await(org, "orders", orderID, "status", "paid"), JSON{"paid": 5000})
	assert.Equal(t, 1, stripe.count(&stripe.charges))
	assert.Equal(t, 1, k.Count(t, "invoices"))
}

func TestEveryRequestPassesStripeMock(t *testing.T) {
	org, stripe := startWithStripe(t)
	stripe.validateWithStripeMock()
	jane := org.SignUp()

	orderID, paymentID := charge(org, jane, stripe.save(org, jane, goodCard))
	org.Kith.AwaitWorkflow(t, "Payment-"+paymentID)
	act(org, "orders", orderID, "refund", JSON{"amount": 2000}).Is(200)
	refundID := org.Get("/api/v1/refunds").Text("data.0.id")
	atStripe := await(org, "refunds", refundID, "status", "completed").Text("data.attributes.provider_id")
	assert.Zero(t, balance(org, jane))

	// A refund that fails after all goes to the wallet, and one made in Stripe's dashboard is picked up.
	stripe.change(org, atStripe, JSON{"status": "failed"})
	await(org, "refunds", refundID, "status", "failed")
	assert.EqualValues(t, 2000, balance(org, jane))
	var manual JSON
	intentID := show(org, "payments", paymentID).Text("data.attributes.provider_id")
	stripe.do(func() {
		manual = stripe.add("refund", JSON{"amount": 3000, "status": "succeeded", "payment_intent": intentID})
	})
	stripe.change(org, manual["id"].(string), nil)
	await(org, "orders", orderID, "status", "refunded")
	org.Get("/api/v1/invoices").Has(JSON{"data.#.attributes.total": []int{5000, 2000, 3000}})

	poor := stripe.save(org, jane, poorCard)
	_, paymentID = charge(org, jane, poor)
	has(await(org, "payments", paymentID, "status", "failed"), JSON{"failure": "insufficient_funds"})
	jane.Delete("/api/v1/customers/payment-methods/"+poor, nil).Is(204)

	// In person, as with TWINT: the customer gets what Stripe's library needs, and a webhook tells the outcome.
	pass := org.Create("products", tenClasses)
	order := jane.Post("/api/v1/customers/orders", JSON{"product_id": pass, "payments": with("provider")}).Is(201)
	paymentID = order.Text("payments.0.id")
	kithtest.Eventually(
		t,
		"the secret",
		func() bool { return show(org, "payments", paymentID).Text("data.attributes.client_secret") != "" },
	)
	jane.Get("/api/v1/customers/orders/" + order.Text("id")).
		Has(JSON{"status": "open", "payments.0.publishable_key": "pk_test_123"})
	stripe.change(
		org,
		show(org, "payments", paymentID).Text("data.attributes.provider_id"),
		JSON{"status": "succeeded"},
	)
	await(org, "orders", order.Text("id"), "status", "paid")
	jane.Get("/api/v1/customers/wallet").Has(JSON{"credits": 10})

	org.Erase(jane.ID)
	kithtest.Eventually(t, "the deletions", func() bool { return org.Kith.Count(t, "outside_deletions") == 0 })
	stripe.do(func() { assert.Len(t, stripe.validated, 12) })
}

func TestSEPAOutcomesArriveLateRepeatedAndOutOfOrder(t *testing.T) {
	org, stripe := startWithStripe(t)
	jane := org.SignUp()
	method := stripe.save(org, jane, mandate)

	orderID, paymentID := charge(org, jane, method)
	intentID := await(org, "payments", paymentID, "status", "processing").Text("data.attributes.provider_id")
	has(show(org, "orders", orderID), JSON{"status": "open"})
	stripe.change(
		org,
		intentID,
		JSON{"status": "requires_payment_method", "last_payment_error": JSON{"code": "insufficient_funds"}},
	)
	await(org, "payments", paymentID, "status", "failed")

	id := org.Create("plan-subscriptions", JSON{}, jane.Link(), sell(org, monthly))
	paymentID = org.Get("/api/v1/payments?sort=-created_at").Text("data.0.id")
	intentID = await(org, "payments", paymentID, "status", "processing").Text("data.attributes.provider_id")
	eventID := stripe.change(org, intentID, JSON{"status": "succeeded"})
	await(org, "plan-subscriptions", id, "status", "active")
	stale := JSON{"id": intentID, "object": "payment_intent", "status": "processing"}
	notify(org, eventID, stale).Is(204)
	notify(org, "evt_earlier", stale).Is(204)
	notify(org, "evt_foreign", JSON{"id": "pi_other", "object": "payment_intent"}).Is(204)
	org.Anonymous().With("Stripe-Signature", "t=1,v1=00").Post("/hooks/stripe/"+org.OrgID, JSON{"id": "evt"}).Is(400)

	var dispute JSON
	stripe.do(func() {
		dispute = stripe.add("dispute", JSON{"amount": 9300, "status": "lost", "payment_intent": intentID})
	})
	stripe.change(org, dispute["id"].(string), nil)
	stripe.change(org, dispute["id"].(string), nil)
	await(org, "plan-subscriptions", id, "status", "past_due")
	has(show(org, "payment-methods", method), JSON{"status": "declined"})
	org.Get("/api/v1/refunds").Has(JSON{"data.#.attributes.chargeback": []bool{true}})
	assert.Equal(
		t,
		[]string{"payment.created", "payment.submitted", "payment.processing", "payment.completed", "payment.disputed"},
		events(org, paymentID),
	)
}

func TestDunningRetriesSoftDeclinesOnlyAndANewMethodEndsIt(t *testing.T) {
	org, stripe := startWithStripe(t)
	travel(org, "2031-05-01 10:00")
	jane := org.SignUp()
	credit(org, jane, 9300)
	id := org.Create("plan-subscriptions", JSON{}, jane.Link(), sell(org, monthly))
	next := func(day, failures string) *kithtest.Response {
		travel(org, day+" 00:01")
		wake(org, "Membership-"+id)
		return await(org, "plan-subscriptions", id, "dunning.failures", failures)
	}
	stripe.save(org, jane, poorCard)
	has(next("2031-06-01", "1"), JSON{"status": "past_due", "dunning.next_retry_on": "2031-06-04"})
	next("2031-06-04", "2")
	assert.Equal(t, 2, stripe.count(&stripe.attempts))

	await(org, "payment-methods", stripe.save(org, jane, stolenCard), "status", "declined")
	act(org, "payment-methods", org.Get("/api/v1/payment-methods").Text("data.0.id"), "choose", nil).Is(200)
	kithtest.Eventually(
		t,
		"the retry",
		func() bool { return org.Kith.Count(t, "payments WHERE status = 'failed'") == 4 },
	)
	org.Delete("/api/v1/payment-methods/"+org.Get("/api/v1/payment-methods").Text("data.0.id"), nil).Is(204)
	has(next("2031-06-08", "3"), JSON{"status": "suspended"})
	org.AwaitMessage(jane.Email, "as soon as you pay: "+org.Kith.URL+"/portal/payment?o="+org.OrgID)
	assert.Equal(t, 4, stripe.count(&stripe.attempts), "the stolen card is not tried again")

	stripe.save(org, jane, secureCard)
	org.AwaitMessage(jane.Email, "Your bank asks you to confirm")
	waiting := org.Get("/api/v1/payments?filter[status]=pending")
	stripe.change(
		org,
		waiting.Text("data.0.attributes.provider_id"),
		JSON{"status": "succeeded", "last_payment_error": nil},
	)
	has(
		await(org, "plan-subscriptions", id, "status", "active"),
		JSON{"renews_on": "2031-07-01", "dunning.failures": 0},
	)
}

func TestAStripeThatIsDownHoldsNoErasureUpAndStillDeletes(t *testing.T) {
	org, stripe := startWithStripe(t)
	jane := org.SignUp()
	_, paymentID := charge(org, jane, stripe.save(org, jane, goodCard))
	org.Kith.AwaitWorkflow(t, "Payment-"+paymentID)
	intentID := show(org, "payments", paymentID).Text("data.attributes.provider_id")
	atStripe := kithtest.Query[string](t, org.Kith, "SELECT provider_id FROM stripe_customers")[0]

	stripe.do(func() { stripe.down = true })
	org.Erase(jane.ID)
	pending := org.Get("/api/v1/outside-deletions").Has(JSON{"data.#.attributes.reference": []string{atStripe}})
	stripe.do(func() { stripe.down = false })
	org.Kith.AwaitWorkflow(t, "OutsideDeletion-"+pending.Text("data.0.id"))
	stripe.do(func() { assert.NotContains(t, stripe.objects, atStripe) })
	org.Kith.AssertNoTrace(t, atStripe, intentID, jane.Email, "sk_test_123")
}

func TestAMethodIsSavedOnStripesOwnPage(t *testing.T) {
	org, stripe := startWithStripe(t)
	stripe.validateWithStripeMock()
	jane := org.SignUp()
	page, err := org.Kith.App.Checkout.BeginHostedSetUp(
		actor.AsSystem(t.Context(), org.Credentials.OrgID),
		jane.UUID(),
		org.Kith.URL+"/portal/payment",
	)
	require.NoError(t, err)
	method := JSON{"type": "card", "card": JSON{"brand": "visa", "last4": goodCard, "exp_month": 4, "exp_year": 2040}}
	stripe.do(func() { stripe.add("payment_method", method) })
	stripe.change(org, path.Base(page), JSON{"status": "succeeded", "payment_method": method})
	kithtest.Eventually(
		t,
		"the saved card",
		func() bool { return jane.Get("/api/v1/customers/payment-methods").Text("items.0.last4") == goodCard },
	)
}

// portalOf logs a customer in to the portal. What it returns opens a page or, given names and values,
// sends the first form on the last page whose address has path in it.
func portalOf(org *kithtest.Org, c *kithtest.Customer) func(path string, pairs ...string) string {
	jar, _ := cookiejar.New(nil)
	client, last := &http.Client{Jar: jar}, ""
	visit := func(path string, pairs ...string) string {
		method, form := http.MethodGet, url.Values{}
		if len(pairs) > 0 {
			pattern := `(?s)action="([^"]*` + path + `[^"]*)".*?"_csrf" value="(.*?)".*?"_once" value="(.*?)"`
			found := regexp.MustCompile(pattern).FindStringSubmatch(last)
			require.NotNil(org.T, found, last)
			method, path, form = http.MethodPost, html.UnescapeString(
				found[1],
			), url.Values{
				"_csrf": {found[2]},
				"_once": {found[3]},
			}
		}
		for pair := range slices.Chunk(pairs, 2) {
			form.Set(pair[0], pair[1])
		}
		request, _ := http.NewRequestWithContext(
			org.T.Context(),
			method,
			org.Kith.URL+path,
			strings.NewReader(form.Encode()),
		)
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		response, err := client.Do(request)
		require.NoError(org.T, err)
		defer response.Body.Close()
		body, _ := io.ReadAll(response.Body)
		last = string(body)
		return last
	}
	visit("/portal/payment?o=" + org.OrgID)
	visit("/send/login", "address", c.Email, "password", kithtest.Password)
	return visit
}

func TestThePortalChargesASavedCardAndLeadsToTheBank(t *testing.T) {
	org, stripe := startWithStripe(t)
	stripe.validateWithStripeMock()
	jane := org.SignUp()
	poor, secure := stripe.save(org, jane, poorCard), stripe.save(org, jane, secureCard)
	ten := org.Create("products", JSON{"name": "Ten classes", "kind": "pass", "price": 28000, "credits": 10})
	portal := portalOf(org, jane)

	portal("/portal/memberships")
	assert.Contains(t, portal("/send/buy", "product_id", ten, "method", poor), "The payment was declined")
	assert.Contains(t, portal("/portal/payment"), "Everything is paid")
	// A program can still pay the same order in another way.
	declined := "/api/v1/customers/orders/" + org.Get("/api/v1/orders").Text("data.0.id")
	jane.Post(declined+"/pay", JSON{"method": "provider", "payment_method_id": secure}).Is(200)
	assert.Contains(t, portal("/portal/payment"), "Your bank asks you")
	org.AwaitMessage(jane.Email, "/portal/payment?o="+org.OrgID)
	assert.Contains(t, portal("/press/confirm-", "", ""), `href="`+stripe.URL+`/bank"`)

	waiting := org.Get("/api/v1/payments?filter[status]=pending")
	stripe.do(
		func() { stripe.objects[waiting.Text("data.0.attributes.provider_id")]["status"] = "succeeded" },
	) // and no webhook comes
	portal("/portal/payment?confirmed=" + waiting.Text("data.0.id"))
	kithtest.Eventually(
		t,
		"the pass",
		func() bool { return strings.Contains(portal("/portal/memberships"), "10 / 10") },
	)
	assert.Equal(t, 1, org.Kith.Count(t, "orders"))
}

func TestThePaymentPageReloadsUntilStripeHasAnswered(t *testing.T) {
	org, stripe := startWithStripe(t, "KITH_REQUEST_WAIT=1s")
	jane := org.SignUp()
	secure := stripe.save(org, jane, secureCard)
	ten := org.Create("products", tenClasses)
	portal := portalOf(org, jane)

	stripe.do(func() { stripe.down = true })
	portal("/portal/memberships")
	page := portal("/send/buy", "product_id", ten, "method", secure)
	assert.Contains(t, page, "The payment is under way")
	assert.Contains(t, page, "data-poll")

	stripe.do(func() { stripe.down = false })
	kithtest.Eventually(
		t,
		"Stripe's answer",
		func() bool { return !strings.Contains(portal("/portal/payment"), "data-poll") },
	)
	assert.Contains(t, portal("/portal/payment"), "Your bank asks you")
}
