package web_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/test/kithtest"
)

func TestTicksSurviveASearchAndNothingNeverMeansEveryone(t *testing.T) {
	o := kithtest.NewOrg(t)
	assertTranslated(t, o)
	ids := map[string]string{}
	for _, name := range []string{"Anna", "Bruno", "Carla"} {
		ids[name] = o.Create("customers", JSON{"given_name": name, "email": kithtest.Email()})
	}
	b := ownersBrowser(t, o)
	b.open("/admin/customers")
	b.click("Continue")
	b.sees("Tick some customers")
	b.click("‹ Back")
	for _, name := range []string{"Anna", "Bruno"} {
		b.fill("q", name)
		b.await("the search", "location.search === '?q="+name+"'")
		b.fill("id", ids[name])
	}
	b.sees("Ticked: 2")
	b.review("ticked")
	b.fill("do", "tag")
	b.click("Continue")
	b.sees("Customers selected: 2")
	assert.NotContains(t, b.text(), "Carla")
	b.fill("add_tags", "vip")
	b.click("Change tags")
	b.sees("Completed")
	assert.Equal(t, 2, o.Kith.Count(t, "customers WHERE org_id = $1 AND 'vip' = ANY (tags)", o.OrgID))

	b.open("/admin/customers")
	assert.NotContains(t, b.text(), "Ticked:")
	run(b, chromedp.Evaluate[chromedp.Void]("window.fetch = () => Promise.reject(new TypeError('offline')); 0"))
	b.fill("q", "Anna")
	b.sees("could not be loaded")
	assert.NotContains(t, b.text(), "Continue")

	b.click("Automations")
	b.click("Win-back at 30, 60 and 90 days")
	b.fill("name", "Come back")
	b.click("Switch on")
	b.sees("You have unsaved changes")
}

func TestAKnownAddressNeverOverwritesOrDropsDetailsUnsaid(t *testing.T) {
	o := kithtest.NewOrg(t)
	assertTranslated(t, o)
	email, old, mobile := kithtest.Email(), kithtest.Phone(), kithtest.Phone()
	id := o.Create("customers", JSON{"given_name": "Mara", "email": email, "mobile": old})
	v := ownerOf(t, o)
	refused := v.post("/admin/customers/new?guardian="+id,
		"first_name", "Lio", "email", email, "kind", "dependent", "language", "en", "merge_into", id)
	assert.NotContains(t, refused.says("A dependent needs no email").text(), "Is it the same person?")

	walkIn := []string{"first_name", "Mara", "email", email, "phone", mobile, "kind", "customer", "language", "en"}
	v.post("/admin/customers/new", walkIn...).says("Phone is " + old + " in their record, and " + mobile + " here.")
	v.post("/admin/customers/new", append(walkIn, "merge_into", id, "replace", "true")...).is(http.StatusOK).
		says(mobile)
}

func TestAMergeKeepsTheLoginsEmailAndTheFullAddress(t *testing.T) {
	o := kithtest.NewOrg(t)
	assertTranslated(t, o)
	kept, double := o.SignUp(), o.SignUp()
	o.Tx(func(tx *postgres.Tx) error {
		if _, err := customer.Update(tx, kept.UUID(), customer.Changes{City: patch.To("Thun")}); err != nil {
			return err
		}
		_, err := customer.Update(tx, double.UUID(), customer.Changes{
			Street: patch.To("Aarweg 1"), City: patch.To("Bern"),
		})
		return err
	})
	for _, head := range []*kithtest.Customer{kept, double} {
		o.Create("households", JSON{}, kithtest.To("head", "customers", head.ID))
	}
	b := ownersBrowser(t, o)
	b.open(pageOf(double, "/merge/"+kept.ID))
	b.sees("heads a household")
	assert.NotRegexp(t, `[0-9a-f]{8}-[0-9a-f]{4}`, b.text())
	b.fill("keep_account_id", "source")
	b.review("merge-logins")
	b.click("Merge for good")
	b.click("Confirm")
	b.click("Open their record")
	b.sees(double.Email)
	b.sees("Aarweg 1")
}

func TestWhatIsInUseCannotBeRemoved(t *testing.T) {
	o := kithtest.NewOrg(t)
	assertTranslated(t, o)
	segmentID := o.Create("segments", JSON{"name": "Regulars"})
	templateID := o.Create("message-templates", JSON{"name": "hello", "wording": JSON{"en": JSON{"text": "Hello"}}})
	o.Create("automations", JSON{"name": "Greeting", "definition": JSON{
		"trigger": JSON{"kind": "segment_entry", "segment_id": segmentID},
		"steps":   []JSON{{"message": JSON{"channel": "email", "template": "hello"}}},
	}})
	v := ownerOf(t, o)
	v.get("/admin/segments/" + segmentID).target("/admin/customers?segment=" + segmentID)
	for _, path := range []string{"/admin/segments/" + segmentID, "/admin/settings/templates/" + templateID} {
		v.post(v.get(path).target("/press/remove")).says("This is still used by: Greeting")
	}
}

func TestACampaignIsMarketingAndSaysWhyNothingLeft(t *testing.T) {
	o := kithtest.NewOrg(t)
	assertTranslated(t, o)
	unsubscribed := o.SignUp(JSON{"marketing_consent": false})
	o.Create("message-templates", JSON{
		"name":    "closed",
		"class":   "transactional",
		"wording": JSON{"en": JSON{"subject": "Closed", "text": "We are closed"}},
	})
	everyone := o.Create("segments", JSON{"name": "Everyone", "definition": JSON{"and": []JSON{}}})
	b := ownersBrowser(t, o)
	b.open("/admin/campaigns/new")
	b.fill("name", "Spring", "segment_id", everyone, "message.template", "closed")
	b.sees("only those who have agreed")
	b.click("Send")
	b.click("Confirm")
	b.sees("Failed")
	b.click("Spring")
	b.sees("None of its messages has left")
	b.sees("No consent")
	b.review("campaign-unsent")

	b.open("/admin/campaigns/new")
	later := o.Kith.Clock.Now().Add(7 * day).Format("2006-01-02T15:04")
	b.fill("name", "Notice", "message.template", "closed", "message.class", "transactional", "send_at", later)
	b.sees("also reaches those who have unsubscribed")
	b.click("Send")
	b.click("Confirm")
	b.click("Notice")
	b.fill("send_at", "")
	b.click("Send")
	b.click("Confirm")
	o.AwaitMessage(unsubscribed.Email, "We are closed")
	assert.Equal(t, 1, o.Kith.Count(t, "audit_entries WHERE org_id = $1 AND action LIKE '%DECLARED_NOTICE'", o.OrgID))

	v := ownerOf(t, o)
	retry := v.get(pageOf(unsubscribed, "/communications")).says("No consent").target("/retry")
	o.Tx(func(tx *postgres.Tx) error {
		return consent.Record(tx, unsubscribed.UUID(), "admin", consent.Choices{
			consent.Marketing: true, consent.Email: true,
		})
	})
	v.post(retry).is(http.StatusOK)
	kithtest.Eventually(t, "the second message", func() bool {
		return o.Kith.Count(t, "messages WHERE customer_id = $1 AND template = 'closed' AND status = 'sent'",
			unsubscribed.ID) == 2
	})
}

func TestAConfinedDeskKeepsToItsOutlet(t *testing.T) {
	o := kithtest.NewOrg(t)
	assertTranslated(t, o)
	bern, thun := o.Create("outlets", JSON{"name": "Bern"}), o.Create("outlets", JSON{"name": "Thun"})
	yoga := o.Create("services", JSON{"name": "Yoga"})
	at := func(outletID string) string {
		return addClass(o, yoga, 2*day, kithtest.To("outlet", "outlets", outletID))
	}
	inBern, inThun := at(bern), at(thun)
	local, guest := o.SignUp(JSON{"first_name": "Local"}), o.SignUp(JSON{"first_name": "Visitor"})
	o.Tx(func(tx *postgres.Tx) error {
		_, err := customer.Update(tx, guest.UUID(), customer.Changes{OutletIDs: patch.To([]string{thun})})
		return err
	})
	away := book(o, local, inThun)
	book(o, guest, inBern)

	desk := o.Staff(actor.FrontDesk, bern)
	b := newBrowser(t, o)
	b.logIn(o, desk.Email, kithtest.Password)
	classDay := o.Kith.Clock.Now().Add(2 * day).In(date.Zone("Europe/Zurich")).Format(time.DateOnly)
	b.open("/admin/roster?day=" + classDay)
	b.sees("Visitor")
	assert.NotContains(t, b.text(), "Local")
	b.open(pageOf(local, "/registrations"))
	assert.NotContains(t, b.text(), "Cancel booking")
	b.click("Book a class")
	b.sees("Booking: Yoga")
	assert.NotContains(t, b.text(), "Thun")
	b.open("/admin/customers")
	assert.NotContains(t, b.text(), "Send a message")
	desk.Post("/api/v1/bookings/"+away+"/cancel", nil).Is(http.StatusForbidden).Says("another outlet")
	desk.TryCreate("bookings", JSON{}, o.SignUp().Link(), kithtest.To("class", "classes", inThun)).
		Is(http.StatusForbidden)

	o.Update("outlets", bern, JSON{"active": false}).Is(http.StatusOK)
	o.TryCreate("bookings", JSON{}, local.Link(), kithtest.To("class", "classes", inBern)).Says("deactivated")
	assert.NotContains(t, ownerOf(t, o).get("/admin/settings/classes/new").text(), "Bern")

	v := portalVisitor(t, o, local)
	link := v.post("/portal/privacy/press/export").target("/downloads/")
	kithtest.Eventually(t, "the export", func() bool { return v.get(link).StatusCode == http.StatusOK })
	b.open(link)
	b.sees("This link no longer works")
}
