package web_test

import (
	"html"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/test/kithtest"
)

const hostile = `<i id=planted>"Ann"`

var portalPages = strings.Fields("home bookings memberships wallet receipts payment profile family devices privacy")

func portalVisitor(t *testing.T, o *kithtest.Org, c *kithtest.Customer) *visitor {
	v := newVisitor(t, o)
	v.get("/portal?o=" + o.OrgID)
	v.post("/portal/login/send/login", "address", c.Email, "password", kithtest.Password).
		is(http.StatusOK).
		says("Member code")
	return v
}

// target returns the first link or form of the page whose address has a text in it.
func (p page) target(part string) string {
	p.t.Helper()
	match := regexp.MustCompile(`(?:href|action)="([^"]*` + regexp.QuoteMeta(part) + `[^"]*)"`).
		FindStringSubmatch(p.HTML)
	require.NotNil(p.t, match, "%s on %s", part, p.text())
	return html.UnescapeString(match[1])
}

// assertTranslated fails the test if a page that it opens uses a text without translations.
func assertTranslated(t *testing.T, o *kithtest.Org) {
	t.Cleanup(func() {
		missing := map[string]bool{}
		for _, line := range regexp.MustCompile(`a text has no translation.*`).FindAllString(o.Kith.Logs.String(), -1) {
			missing[line] = true
		}
		assert.Empty(t, missing)
	})
}

func TestACustomerSignsUpChangesPhoneExportsAndDeletes(t *testing.T) {
	o := kithtest.NewOrg(t)
	assertTranslated(t, o)
	email, phone := kithtest.Email(), kithtest.Phone()
	b := newBrowser(t, o)
	b.open("/portal?o=" + o.OrgID)
	b.review("portal-login")
	b.click("Create an account")
	b.fill(
		"first_name",
		"Mara",
		"last_name",
		"Keller",
		"email",
		email,
		"password",
		kithtest.Password,
		"accept_terms",
		"true",
	)
	b.review("portal-signup")
	b.click("Create an account")
	b.sees("Hello, Mara")
	b.sees("Code sent to " + email)
	b.within("verify-email", "code", kithtest.CodeIn(o.AwaitMessage(email, "code")))
	b.sees("Saved.")

	b.click("Profile")
	b.fill("phone", phone)
	code := o.CodeAfter(phone, func() { b.click("Change phone") })
	b.sees("Code sent to")
	b.review("portal-code")
	b.await(
		"the form for the code",
		`(f => f && (f.elements.code.value = '`+code+
			`', f.requestSubmit(), true))(document.querySelector('form[action$="verify-phone"]'))`,
	)
	b.sees("Saved.")
	client := o.CustomerFrom(o.LogIn(email))
	client.Get("/api/v1/customers/profile").Has(kithtest.JSON{"phone": phone, "phone_verified": true})

	b.open("/portal/privacy")
	b.click("Download my data")
	b.await("the link to the file", `document.querySelector('a[href*="/downloads/"]')`)
	link := run(b, chromedp.Evaluate[string](`document.querySelector('a[href*="/downloads/"]').pathname`))
	kithtest.Eventually(t, "the export", func() bool { return strings.Contains(o.Anonymous().Get(link).Body, phone) })

	b.open("/portal/privacy")
	b.click("Delete my account")
	b.sees("Erased: Mara Keller")
	b.click("Delete my account")
	b.sees("restores your account")
	b.open("/portal/profile")
	b.sees("Forgot your password?")

	restore := regexp.MustCompile(`/restore/\S+`).FindString(o.AwaitMessage(email, "/restore/"))
	newVisitor(t, o).post(restore).is(http.StatusOK)
	b.fill("address", email, "password", kithtest.Password)
	b.click("Log in")
	b.sees(phone)
}

func TestThePortalSellsBooksAndAsksForConsent(t *testing.T) {
	o := kithtest.NewOrg(t)
	assertTranslated(t, o)
	c := o.SignUp(kithtest.JSON{"first_name": "Mara", "last_name": "Keller"})
	start := o.Kith.Clock.Now().Add(72 * time.Hour).Truncate(time.Hour)
	service := o.Create("services", kithtest.JSON{"name": "Vinyasa Flow", "price": 2800})
	class := o.Create(
		"classes",
		kithtest.JSON{"starts_at": start, "ends_at": start.Add(time.Hour)},
		kithtest.To("service", "services", service),
	)
	plan := o.Create(
		"products",
		kithtest.JSON{"name": "Unlimited", "kind": "membership", "price": 12000, "interval": "month"},
	)
	o.Create(
		"products",
		kithtest.JSON{"name": "Unlimited, yearly", "kind": "membership", "price": 120000, "interval": "year"},
	)
	card := o.TryCreate("gift-cards", kithtest.JSON{"amount": 20000}).
		Is(http.StatusCreated).
		Text("data.attributes.code")
	v := portalVisitor(t, o, c)

	v.get("/portal/wallet")
	v.post("/portal/wallet/send/redeem", "gift_card_code", card).is(http.StatusOK).says("Balance CHF 200")
	v.get("/portal/memberships")
	once := v.once
	for range 2 { // a double click
		v.once = once
		v.post("/portal/memberships/send/join", "product_id", plan).is(http.StatusOK)
	}
	kithtest.Eventually(
		t,
		"the first payment",
		func() bool { return strings.Contains(v.get("/portal/memberships").text(), "Active") },
	)
	v.get("/portal/wallet").says("Balance CHF 80")
	assert.Equal(t, "application/pdf", v.get(v.get("/portal/receipts").target("/invoices/")).Header.Get("Content-Type"))

	v.get("/portal/bookings")
	v.post("/portal/bookings/preview/book", "class_id", class, "customer_id", c.ID).says("Included in the membership")
	v.get("/portal/bookings")
	v.post("/portal/bookings/send/book", "class_id", class, "customer_id", c.ID).
		is(http.StatusOK).
		says("Cancel booking")
	v.post("/portal/family/send/add", "first_name", "Lio", "birth_date", "2019-04-02").is(http.StatusOK).says("Lio")

	b := customersBrowser(t, o, c)
	for _, name := range portalPages {
		b.open("/portal/" + name)
		b.review("portal-" + name)
	}

	o.Create("terms", kithtest.JSON{"kind": "waiver", "version": "2", "body": "At your own risk"})
	for _, name := range []string{"Mara Keller", "Lio"} {
		v.post(v.get("/portal/home").says("accept this for "+name).target("/accept-"), "signature", "Mara Keller").
			is(http.StatusOK)
	}
	assert.NotContains(t, v.get("/portal/home").text(), "At your own risk")
	v.post("/portal/privacy/send/consents", "marketing", "true", "email", "true").is(http.StatusOK)
	assert.Equal(
		t,
		1,
		o.Kith.Count(
			t,
			"consents WHERE customer_id = $1 AND purpose = 'marketing' AND granted AND source = 'portal'",
			c.ID,
		),
	)

	cancel := v.get("/portal/bookings").target("/cancel-booking")
	other := portalVisitor(t, o, o.SignUp())
	other.post(cancel).says("no longer possible")
	v.post(cancel).says("Cancelled")
	v.post(v.get("/portal/memberships").target("/end-membership")).says("Last day")
}

func TestThePortalKeepsInputAndKeepsOthersOut(t *testing.T) {
	o := kithtest.NewOrg(t)
	assertTranslated(t, o)
	c := o.SignUp()
	v := portalVisitor(t, o, c)
	refused := v.post("/portal/profile/send/details", "first_name", hostile, "birth_date", "2999-01-01", "city", "Thun",
		"language", "en").
		is(http.StatusBadRequest)
	assert.Contains(t, refused.HTML, `value="Thun"`)
	v.post("/portal/profile/send/details", "first_name", hostile, "language", "de").is(http.StatusOK).says("Profil")
	for _, name := range portalPages {
		assert.NotContains(t, v.get("/portal/"+name).is(http.StatusOK).says(hostile).HTML, "<i id")
		newVisitor(t, o).get("/portal/" + name + "?o=" + o.OrgID).says("Forgot your password?")
	}
	v.get("/portal/home?o=" + o.Kith.NewOrg(t).OrgID).says("Forgot your password?")
	v.get("/portal/home")
	v.csrf = "stale"
	v.post("/portal/privacy/press/delete").is(http.StatusForbidden)

	stranger := newVisitor(t, o)
	stranger.get("/portal/login?o=" + o.OrgID)
	stranger.post("/portal/login/send/login", "address", o.Staff(actor.Manager).Email, "password", kithtest.Password).
		is(http.StatusUnauthorized)
	code := o.CodeAfter(
		c.Email,
		func() { stranger.post("/portal/forgot/send/forgot", "address", c.Email).says("a code is on its way") },
	)
	stranger.post("/portal/reset/send/reset", "address", c.Email, "code", code, "password", "another long phrase").
		is(http.StatusOK)
	stranger.post("/portal/login/send/login", "address", c.Email, "password", "another long phrase").says(hostile)
	v.get("/portal/home").says("Forgot your password?")
}
