package web_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/test/kithtest"
)

func TestACustomerBuysAPassAndPaysAnInvoice(t *testing.T) {
	o := kithtest.NewOrg(t)
	assertTranslated(t, o)
	c := o.SignUp()
	ten := o.Create("products", kithtest.JSON{"name": "Ten classes", "kind": "pass", "price": 28000, "credits": 10})
	mat := o.Create("products", kithtest.JSON{"name": "Mat", "kind": "goods", "price": 8900})
	card := o.TryCreate("gift-cards", kithtest.JSON{"amount": 5000}).Is(http.StatusCreated).Text("data.attributes.code")
	v := portalVisitor(t, o, c)
	buy := func(pairs ...string) page {
		v.get("/portal/memberships")
		return v.post("/portal/memberships/send/buy", pairs...)
	}

	buy("product_id", ten, "method", "wallet").is(http.StatusBadRequest).says("balance is too low")
	buy(
		"product_id",
		ten,
		"method",
		"gift_card",
		"gift_card_code",
		card,
	).is(http.StatusBadRequest).
		says("230.00 to pay")
	buy("product_id", ten, "method", "cash").is(http.StatusBadRequest)
	o.Create("wallet-transactions", kithtest.JSON{"amount": 40000, "reason": "top_up"}, c.Link())
	assert.NotEqual(t, http.StatusOK, buy("product_id", mat, "method", "wallet").StatusCode)
	assert.Zero(t, o.Kith.Count(t, "orders WHERE customer_id = $1", c.ID))

	v.get("/portal/memberships")
	once := v.once
	for range 2 { // a double click
		v.once = once
		v.post("/portal/memberships/send/buy", "product_id", ten, "method", "wallet").is(http.StatusOK).says("10 / 10")
	}
	v.get("/portal/wallet").says("Balance CHF 120.00 Credits 10")

	o.Create("orders", kithtest.JSON{"total": 8900, "payments": []kithtest.JSON{{"method": "invoice"}}}, c.Link())
	v.get("/portal/home").says("Still to pay: CHF 89.00")
	due := v.get("/portal/payment").says("Due on")
	assert.NotContains(t, due.text(), "Cancel order", "an invoice is owed")
	pay := due.target("/send/pay-")
	portalVisitor(t, o, o.SignUp()).post(pay, "method", "wallet").says("no longer possible")
	v.post(pay, "method", "gift_card", "gift_card_code", card).is(http.StatusOK).says("CHF 39.00")
	v.post(pay, "method", "wallet").is(http.StatusOK).says("Everything is paid")
	v.get("/portal/wallet").says("Balance CHF 81.00")
}

func TestRefusalsComeInTheCustomersLanguage(t *testing.T) {
	o := kithtest.NewOrg(t)
	c, other := o.SignUp(kithtest.JSON{"language": "de"}), o.SignUp()
	ten := o.Create("products", kithtest.JSON{"name": "Ten classes", "kind": "pass", "price": 28000, "credits": 10})
	v := newVisitor(t, o)
	v.get("/portal?o=" + o.OrgID)
	v.post("/portal/login/send/login", "address", c.Email, "password", kithtest.Password).says("Mitgliedscode")

	v.post("/portal/memberships/send/buy", "product_id", ten, "method", "wallet").says("Das Guthaben reicht")
	v.post("/portal/wallet/send/redeem", "gift_card_code", "NOSUCHCODE").says("keinen Gutschein mit diesem Code")
	v.post("/portal/profile/send/change-email", "email", other.Email).says("wird bereits verwendet")
	v.post("/portal/profile/send/change-phone", "phone", "12").says("Telefon muss eine gültige Nummer wie")
	v.post("/portal/devices/send/password", "current_password", kithtest.Password, "new_password", "short").
		says("Neues Passwort muss")
	phone := kithtest.Phone()
	code := o.CodeAfter(phone, func() { v.post("/portal/profile/send/change-phone", "phone", phone).is(http.StatusOK) })
	v.post("/portal/profile/send/verify-phone", "code", strings.Map(func(digit rune) rune {
		return '0' + (digit-'0'+1)%10
	}, code)).
		says("Der Code stimmt nicht")
}

func TestADeclinedTopUpSaysSoAndAddsNothing(t *testing.T) {
	o := withDecliningStripe(t)
	assertTranslated(t, o)
	c := o.SignUp()
	v := portalVisitor(t, o, c)
	v.get("/portal/wallet").says("Add a card to top up")
	card := saveCard(o, c)
	v.get("/portal/wallet")
	v.post("/portal/wallet/send/top-up", "amount", "50", "payment_method_id", card)
	kithtest.Eventually(t, "the decline", func() bool {
		return o.Kith.Count(t, "payments WHERE status = 'failed' AND amount = 5000") == 1
	})
	v.get("/portal/wallet").says("Balance CHF 0.00")
	v.get("/portal/receipts").says("Failed")
}
