package web_test

import (
	"html"
	"net/http"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/test/kithtest"
)

// hidden returns the value of the page's first hidden input with a name.
func (p page) hidden(name string) string {
	p.t.Helper()
	match := regexp.MustCompile(`type="hidden" name="` + name + `" value="([^"]*)"`).FindStringSubmatch(p.HTML)
	require.NotNil(p.t, match, "%s on %s", name, p.text())
	return html.UnescapeString(match[1])
}

func TestAnOpenFormKeepsWhatAColleagueSavedMeanwhile(t *testing.T) {
	o := kithtest.NewOrg(t)
	assertTranslated(t, o)
	id := o.Create("customers", kithtest.JSON{
		"given_name": "Mira",
		"email":      kithtest.Email(),
		"city":       "Bern",
		"company":    "Acme",
		"street":     "c/o Meier\nSeeweg 1",
	})
	b := ownersBrowser(t, o)
	b.open("/admin/customers/" + id + "/edit")
	o.Update("customers", id, kithtest.JSON{"company": "Zenith", "city": "Biel"}).Is(http.StatusOK)
	b.fill("city", "Thun", "last_name", "Keller")
	b.click("Save")
	b.sees("Changed by someone else to: Biel")
	b.review("edit-conflict")
	o.Get("/api/v1/customers/" + id).Has(kithtest.JSON{"data.attributes.city": "Biel"})

	b.click("Save")
	b.sees("Saved.\nChanged: Last name, City")
	o.Get("/api/v1/customers/" + id).Has(kithtest.JSON{
		"data.attributes.city": "Thun", "data.attributes.family_name": "Keller", "data.attributes.company": "Zenith",
		"data.attributes.street": "c/o Meier\nSeeweg 1",
	})
}

func TestAnActionDoesWhatItsPreviewSaidOrAsksAgain(t *testing.T) {
	o := kithtest.NewOrg(t)
	assertTranslated(t, o)
	c, v := o.SignUp(), ownerOf(t, o)
	adjust := "/admin/customers/" + c.ID + "/wallet/adjust"
	balance := func() int64 {
		return o.Get("/api/v1/customers/" + c.ID + "/wallet").Get("data.attributes.balance").Int()
	}

	v.get(adjust)
	v.post(adjust+"?preview=true", "amount", "-1", "reason", "purchase").says("too low")
	seen := v.post(adjust+"?preview=true", "amount", "10", "reason", "top_up").
		says("CHF 0.00 → CHF 10.00").
		hidden("_seen")
	assert.Zero(t, balance(), "a preview changes nothing")

	o.Create("wallet-transactions", kithtest.JSON{"amount": 500, "reason": "top_up"}, c.Link())
	again := v.post(adjust, "amount", "10", "reason", "top_up", "_seen", seen).is(http.StatusConflict)
	again.says("Things have changed").says("CHF 5.00 → CHF 15.00")
	assert.EqualValues(t, 500, balance())

	v.post(adjust, "amount", again.hidden("amount"), "reason", again.hidden("reason"), "_seen", again.hidden("_seen")).
		is(http.StatusOK).says("The balance is adjusted.\nBalance: CHF 5.00 → CHF 15.00")
	assert.EqualValues(t, 1500, balance())
}

func TestAButtonPressedTwiceSaysThatItIsDone(t *testing.T) {
	o := kithtest.NewOrg(t)
	v := ownerOf(t, o)
	remove := v.get("/admin/settings/tags/" + o.Create("tags", kithtest.JSON{"name": "vip"})).target("/press/remove")
	once := v.once
	v.post(remove).says("Removed.")
	v.once = once
	v.post(remove).is(http.StatusOK).says("This has already been done.")
}

func TestThePagesBehindLinksNameTheStudio(t *testing.T) {
	o := kithtest.NewOrg(t)
	assertTranslated(t, o)
	o.Update("organisations", o.OrgID, kithtest.JSON{"name": "Studio Aare"}).Is(http.StatusOK)
	o.Create("terms", kithtest.JSON{"kind": "terms", "version": "1", "body": "Mats are provided."})
	email := kithtest.Email()
	id := o.Create("customers", kithtest.JSON{"given_name": "Mira", "email": email})
	ownerOf(t, o).post("/admin/customers/" + id + "/invite").says("The invitation is on its way.")
	link := regexp.MustCompile(`/invitation/\S+`).FindString(o.AwaitMessage(email, "/invitation/"))

	b := newBrowser(t, o)
	b.open(link)
	b.sees("Studio Aare")
	b.sees("Mats are provided.")
	b.fill("password", "short", "accept_terms", "true")
	b.click("Create my account")
	b.sees("Password must be")
	b.review("link-invitation")
	b.fill("password", kithtest.Password)
	b.click("Create my account")
	b.sees("Your account is ready")
	b.click("Log in")
	b.fill("address", email, "password", kithtest.Password)
	b.click("Log in")
	b.sees("Hello, Mira")

	newVisitor(t, o).get(link).is(http.StatusGone).says("This link no longer works").says("Studio Aare")
	b.open("/invoices/cut-off")
	b.sees("link")
	assert.NotContains(t, b.text(), "{")
	newVisitor(t, o).get("/unsubscribe/cut-off?lang=de").is(http.StatusNotFound).says("Link")
}
