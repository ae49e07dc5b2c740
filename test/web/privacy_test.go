package web_test

import (
	"testing"

	"github.com/kith-crm/kith/test/kithtest"
)

func TestAnOwnerSetsRetentionAndTheArchiveAndAnswersForAnErasure(t *testing.T) {
	o := kithtest.NewSandbox(t)
	assertTranslated(t, o)
	mara, noa := o.SignUp(JSON{"first_name": "Mara", "last_name": "Keller"}), o.SignUp(JSON{"first_name": "Noa"})
	o.Advance(200)
	o.Create("orders", JSON{"total": 159_000, "payments": []JSON{{"method": "invoice"}}}, mara.Link())
	o.Create("segments", JSON{"name": "Friends of Mara Keller"})
	b := newBrowser(t, o)
	b.logIn(o, o.Credentials.AdminEmail, o.Credentials.AdminPassword)

	b.open("/admin/settings/retention/reach?dormant_months=6")
	b.sees("Dormant customers: 1")
	b.review("retention-reach")
	b.open("/admin/settings/retention")
	b.sees("Erase dormant customers after")
	v := ownerOf(t, o)
	v.get("/admin/settings/retention")
	v.post("/admin/settings/retention/send/rule", "dormant_months", "6", "warning_days", "30", "health_months", "12").
		says("Noa Doe")
	v.post("/admin/settings/billing/send/archive", "archive_invoices", "true", "archive_years", "10").says("10 years")
	o.Advance(1)
	b.open("/admin/settings/retention")
	b.review("retention")
	b.click("Keep")
	b.sees("The customer stays")
	o.Get("/api/v1/customers/" + noa.ID).Is(200)

	b.open(pageOf(mara, "/consents/erase"))
	b.sees("Cannot delete with open invoices · Mara Keller · INV-")
	b.open(pageOf(mara, "/orders"))
	b.review("orders-open")
	b.click("Write off")
	b.sees("Written off: CHF 1’590.00")
	b.click("Write off")
	b.sees("Reverse the write-off")
	b.open(pageOf(mara, "/consents/erase"))
	b.sees("Invoice archive: 1 invoice · Kept until")

	erased := o.Erase(mara.ID)
	b.open("/admin/privacy/" + erased.Text("data.id"))
	b.sees("Friends of Mara Keller")
	b.review("erasure-receipt")
	b.click("The link for the person")
	b.sees("These invoices keep their recipient")
	b.review("receipt")
	b.open("/admin/settings/archive")
	b.sees("INV-")
	b.review("invoice-archive")
	b.open("/admin/settings/processing")
	b.sees("Erased after 6 months")
	b.review("record-of-processing")
}
