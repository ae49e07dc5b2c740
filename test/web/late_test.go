package web_test

import (
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/kith-crm/kith/test/kithtest"
)

func TestAnAutomationOffersToLetInThoseWhoArePastItsDate(t *testing.T) {
	o := kithtest.NewOrg(t)
	jane := o.SignUp(JSON{"marketing_consent": true})
	o.Create("bookings", JSON{"starts_at": o.Kith.Clock.Now().Add(-50 * day), "status": "completed"}, jane.Link())
	b := ownersBrowser(t, o)
	b.open("/admin/automations/" + o.Get("/api/v1/automations?filter[preset]=win_back").Text("data.0.id"))
	b.sees("They do not enter unless you let them in.")
	run(b, chromedp.Evaluate[chromedp.Void]("document.querySelector('details').open = true"))
	b.sees("Customers selected: 1 · Jane Doe")
	b.review("automation-late")
	b.click("Switch on and let them in")
	b.confirms("Customers selected: 1")
	b.sees("They are being let in.")
	o.AwaitMessage(jane.Email, "since your last visit")
}
