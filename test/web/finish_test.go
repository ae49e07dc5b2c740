package web_test

import (
	"testing"

	"github.com/oauth2-proxy/mockoidc"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/test/kithtest"
)

func TestAParentBooksAndBuysForAChildAndTakesBackAnEnding(t *testing.T) {
	o := kithtest.NewOrg(t)
	assertTranslated(t, o)
	mara := o.SignUp(JSON{"first_name": "Mara", "last_name": "Keller"})
	lio := addChild(mara, o, "Lio")
	o.Create("wallet-transactions", JSON{"amount": 50000, "reason": "top_up"}, mara.Link())
	class := addClass(o, o.Create("services", JSON{"name": "Kids Yoga", "price": 3000}), 3*day)
	ten := o.Create("products", JSON{"name": "Ten classes", "kind": "pass", "price": 19990, "credits": 10})
	basic := o.Create("products", JSON{"name": "Basic", "kind": "membership", "price": 9300, "interval": "month"})
	yearly := o.Create("products", JSON{"name": "Yearly", "kind": "membership", "price": 90000, "interval": "year"})
	gift := o.TryCreate("gift-cards", JSON{"amount": 1000}).Text("data.attributes.code")
	b := customersBrowser(t, o, mara)

	b.open("/portal/bookings")
	b.within("/send/book", "class_id", class, "customer_id", lio.ID, "method", "wallet", "gift_card_code", gift)
	b.sees("Free to cancel until")
	b.review("portal-book")
	b.confirms("From the gift card: CHF 10.00", "From the wallet: CHF 20.00")
	b.sees("Kids Yoga · Lio")

	b.open("/portal/memberships")
	b.within("/send/buy", "product_id", ten, "recipient_id", lio.ID, "method", "wallet")
	b.confirms("Pass: Ten classes · Lio · 10 credits", "CHF 480.00 → CHF 280.10")
	b.sees("10 / 10")
	assert.Equal(t, 1, o.Kith.Count(t, "passes WHERE customer_id = $1", lio.ID))

	id := o.Create("plan-subscriptions", JSON{"collection": "wallet"}, mara.Link(), ofProduct(basic))
	b.open("/portal/memberships")
	b.within("/send/plan-"+id, "product_id", yearly, "at_renewal", "true")
	b.confirms("Yearly · CHF 900.00")
	b.sees("Keep the present plan")
	b.review("portal-planned-change")
	b.click("Keep the present plan")
	b.sees("CHF 93.00")
	b.click("Keep the present plan")
	b.click("End membership")
	b.sees("Last day")
	b.click("End membership")
	b.click("Keep the membership")
	b.click("Keep the membership")
	b.sees("The membership goes on.")
	o.Get("/api/v1/plan-subscriptions/" + id).
		Has(JSON{"data.attributes.auto_renew": true, "data.attributes.next_product_id": nil})

	desk := staffVisitor(t, o, o.Staff(actor.FrontDesk).Email, kithtest.Password)
	desk.get(pageOf(mara, "/orders")).says("Ten classes Lio").says("Kids Yoga Lio · ")
	voucher := o.Create("products", JSON{"name": "Voucher", "kind": "gift_card", "price": 5000})
	sold := desk.post(pageOf(mara, "/orders/new"), "product_id", voucher, "quantity", "1", "total", "45",
		"method", "cash")
	assert.Regexp(t, `Code: \w{5}-\w{5}-\w{5}-\w{5}`, sold.says("Paid in cash: CHF 45.00").text())
	desk.post(desk.get(pageOf(lio, "/memberships")).target("/revoke")).says("Revoked: Ten classes · 10 credits")
}

func TestSigningUpOffersTheWaiverAResendAndSocialLogins(t *testing.T) {
	t.Parallel()
	provider, err := mockoidc.Run()
	require.NoError(t, err)
	t.Cleanup(func() { _ = provider.Shutdown() })
	o := kithtest.Start(t, "KITH_OIDC_0_NAME=mock", "KITH_OIDC_0_ISSUER="+provider.Issuer(),
		"KITH_OIDC_0_CLIENT_ID="+provider.ClientID, "KITH_OIDC_0_CLIENT_SECRET="+provider.ClientSecret).NewOrg(t)
	assertTranslated(t, o)
	o.Create("terms", JSON{"kind": "waiver", "version": "1", "body": "At your own risk"})
	email := kithtest.Email()
	id := o.Create("customers", JSON{"email": email})

	v := newVisitor(t, o)
	v.get("/portal/signup?o=" + o.OrgID).says("At your own risk")
	asked := v.post("/portal/signup/send/signup", "first_name", "Ana", "last_name", "Rossi", "email", email,
		"password", kithtest.Password, "accept_terms", "true", "waiver_signature", "Ana Rossi").says("sent to " + email)
	o.AwaitMessage(email, "code")
	code := o.CodeAfter(email, func() { v.post(asked.target("/press/send-a-code")).says("A code is on its way") })
	v.post(asked.target("/send/code"), "code", code).says("Hello, Ana")
	assert.Equal(t, 1, o.Kith.Count(t, "consents WHERE customer_id = $1 AND purpose = 'waiver' AND granted", id))

	b := newBrowser(t, o)
	b.open("/portal?o=" + o.OrgID)
	for _, next := range []string{"You have no account here yet", "Hello, bea"} {
		provider.QueueUser(&mockoidc.MockUser{Subject: "1", Email: "bea@example.com", EmailVerified: true})
		b.click("Continue with Mock")
		b.sees(next)
	}
}
