package web_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/test/kithtest"
)

func TestARefundProposesTheUnusedPartAndSettlesWhatDependsOnIt(t *testing.T) {
	o := kithtest.NewOrg(t)
	assertTranslated(t, o)
	jane := o.SignUp(JSON{"first_name": "Jane", "last_name": "Doe"})
	ten := o.Create("products", JSON{"name": "Ten classes", "kind": "pass", "price": 19990, "credits": 10})
	o.Create("orders", JSON{"payments": []JSON{{"method": "cash"}}}, jane.Link(), ofProduct(ten))
	yoga := o.Create("services", JSON{"name": "Yoga", "price": 3000})
	for range 2 {
		o.Post("/api/v1/bookings/"+book(o, jane, addClass(o, yoga, time.Hour))+"/check-in", nil).Is(http.StatusOK)
	}
	coming := book(o, jane, addClass(o, yoga, 3*day))

	b := ownersBrowser(t, o)
	b.open(pageOf(jane, "/orders"))
	b.click("Refund")
	b.sees("To hand back in cash: CHF 159.92")
	b.sees("Revoked: Ten classes · 8 credits")
	b.sees("Booking cancelled: Yoga")
	b.review("refund")
	b.fill("kind", "discount", "amount", "20")
	b.sees("To hand back in cash: CHF 20.00")
	assert.NotContains(t, b.text(), "Revoked")
	b.fill("kind", "return", "amount", "500")
	b.sees("Amount must be CHF 0.01 to CHF 199.90")
	b.fill("amount", "159.92")
	b.click("Refund")
	b.confirms("Revoked")
	b.sees("The refund is made.")
	b.review("refunded")
	o.Get("/api/v1/passes").Has(JSON{"data.0.attributes.status": "revoked"})
	o.Get("/api/v1/bookings/" + coming).Has(JSON{"data.attributes.status": "cancelled"})

	v := ownerOf(t, o)
	o.Create("wallet-transactions", JSON{"amount": 2000, "reason": "top_up"}, jane.Link())
	v.post(pageOf(jane, "/wallet/adjust"), "amount", "15", "reason", "penalty").says("CHF 20.00 → CHF 5.00")
	v.get(pageOf(jane, "/orders/new"))
	v.post(pageOf(jane, "/orders/new"), "product_id", ten, "quantity", "0", "method", "cash").
		is(http.StatusBadRequest).says("Quantity must be 1 to 1000")
}

func TestAPauseALateCancellationAndAnErasureSayWhatTheyCost(t *testing.T) {
	o := kithtest.NewOrg(t)
	assertTranslated(t, o)
	mara := o.SignUp(JSON{"first_name": "Mara", "last_name": "Keller"})
	lio := addChild(mara, o, "Lio")
	plan := o.Create("products", JSON{"name": "Basic", "kind": "membership", "price": 9300, "interval": "month"})
	ten := o.Create("products", JSON{"name": "Ten classes", "kind": "pass", "price": 19990, "credits": 10})
	o.Create("plan-subscriptions", JSON{"collection": "free"}, mara.Link(), ofProduct(plan))
	o.Create("passes", JSON{}, lio.Link(), ofProduct(ten))
	o.Create("wallet-transactions", JSON{"amount": 4000, "reason": "top_up"}, mara.Link())
	yoga := o.Create("services", JSON{"name": "Yoga"})
	o.Update("billing-settings", o.OrgID, JSON{"cancellation_hours": 12}).Is(http.StatusOK)
	inThePause := book(o, mara, addClass(o, yoga, 5*day))
	book(o, lio, addClass(o, yoga, time.Hour))

	b := ownersBrowser(t, o)
	b.open(pageOf(mara, "/memberships"))
	b.click("Pause")
	b.fill("resumes_on", o.Kith.Clock.Now().Add(10*day).Format(time.DateOnly))
	b.sees("Booking cancelled: Yoga")
	b.click("Pause")
	b.sees("The pause is set.")
	b.review("paused")
	o.Get("/api/v1/bookings/" + inThePause).Has(JSON{"data.attributes.status": "cancelled"})

	b.open(pageOf(mara, "/consents/erase"))
	b.sees("upcoming appointments · Lio · Yoga")
	b.open(pageOf(lio, "/registrations"))
	b.click("Cancel booking")
	b.sees("Too late to cancel for free")
	b.review("late-cancellation")
	b.click("Cancel booking")
	b.sees("The booking is cancelled.")

	b.open(pageOf(mara, "/consents/erase"))
	b.fill("reason", "Moved away")
	b.click("Erase this customer")
	b.confirms("Erased: Lio", "Written off: Mara Keller · CHF 40.00", "Written off: Lio · 9 credits",
		"Ends at once: Basic")
	b.sees("Moved away")
	b.sees("Lio")
	b.review("erasure")
	b.click("Privacy requests")
	b.fill("address", mara.Email)
	b.await("the search", "document.querySelectorAll('tbody tr').length === 1")
	b.click("Mara Keller")
	b.click("Restore")
	b.sees("Membership: Basic")
	b.sees("everything but the picture")
	b.click("Restore")
	b.sees("Restored")

	v := ownerOf(t, o)
	v.get("/admin/audit?subject=erasure&customer=" + mara.ID).says("Moved away")
	v.get("/admin/audit?subject=consent&customer=keller").says("Consent updated")
	v.get("/admin/audit?subject=message").says("Mara Keller")
	v.get(pageOf(mara, "/timeline?subject=consent")).says("Consent updated")
}

func TestADeclineIsNoSuccessAndLeavesNoDebt(t *testing.T) {
	o := withDecliningStripe(t)
	assertTranslated(t, o)
	jane := o.SignUp()
	plan := o.Create("products", JSON{"name": "Basic", "kind": "membership", "price": 9300, "interval": "month"})
	ten := o.Create("products", JSON{"name": "Ten classes", "kind": "pass", "price": 12000, "credits": 10})
	card := saveCard(o, jane)

	b := customersBrowser(t, o, jane)
	for range 2 {
		b.open("/portal/memberships")
		b.within("/send/buy", "product_id", ten, "method", card)
		b.confirms("Charged to the card: CHF 120.00")
		b.await("the decline", "document.querySelector('.notice.bad')?.innerText.includes('Insufficient funds')")
	}
	b.review("portal-declined")
	b.open("/portal/payment")
	b.sees("Everything is paid.")

	v := ownerOf(t, o)
	v.post(pageOf(jane, "/memberships/new"), "product_id", plan, "collection", "automatic").
		is(http.StatusConflict).says("The payment was declined")
	id := o.Create("plan-subscriptions", JSON{"collection": "invoice"}, jane.Link(), ofProduct(plan))
	collect := func() page {
		v.get(pageOf(jane, "/memberships/new"))
		return v.post(pageOf(jane, "/memberships/"+id+"/renew"))
	}
	assert.Contains(t, collect().says("The payment was declined").HTML, "notice bad")
	o.Create("wallet-transactions", JSON{"amount": 50000, "reason": "top_up"}, jane.Link())
	owed := o.Get("/api/v1/orders?filter[status]=open").Text("data.0.id")
	o.Post("/api/v1/orders/"+owed+"/pay", JSON{"method": "wallet"}).Is(http.StatusOK)
	collect().says("Nothing is owed on this membership")
	assert.Equal(t, 1, o.Kith.Count(t, "orders WHERE membership_id = $1", id))

	v.get("/admin/settings/billing").says("Status Active")
	v.post("/admin/settings/billing/send/stripe", "stripe_publishable_key", "pk_test_1", "stripe_secret_key",
		"sk_test_bad").
		says("Stripe refuses the secret key")
}
