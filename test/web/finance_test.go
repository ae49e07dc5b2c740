package web_test

import (
	"maps"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/test/kithtest"
)

func TestAnOwnerFindsWhatATransferPaysAndReadsTheMonth(t *testing.T) {
	o := kithtest.NewOrg(t)
	assertTranslated(t, o)
	b := ownersBrowser(t, o)
	for _, page := range []string{"sales", "bank", "report"} {
		b.open("/admin/" + page)
		b.review("empty-" + page)
	}
	o.UseAccount(kithtest.IBAN)
	mara := o.SignUp(JSON{"first_name": "Mara", "last_name": "Keller"})
	_, reference := o.Invoice(mara.Link(), 14900)
	o.Invoice(mara.Link(), 8900)
	o.Invoice(o.SignUp(JSON{"first_name": "Timo", "last_name": "Roth"}).Link(), 28000)
	for kind, extra := range map[string]JSON{"pass": {"credits": 10}, "gift_card": {}} {
		maps.Copy(extra, JSON{"name": "Autumn " + kind[:4], "kind": kind, "price": 10000})
		o.Create("orders", JSON{"payments": []JSON{{"method": "cash"}}}, mara.Link(),
			ofProduct(o.Create("products", extra)))
	}
	plan := o.Create("products", JSON{"name": "Basic", "kind": "membership", "price": 9300})
	o.Create("plan-subscriptions", JSON{"collection": "free"}, mara.Link(), ofProduct(plan))

	b.open("/admin/bank/upload")
	b.attach("march.xml", []byte("Date;Amount"))
	b.click("Upload")
	b.sees("This is no camt.053")
	today := o.Kith.Clock.Now().Format(time.DateOnly)
	b.attach("march.xml", kithtest.Camt054(kithtest.IBAN, kithtest.Entry{Day: today, Transfers: []kithtest.Transfer{
		{Amount: 15000, Reference: reference, Payer: "Mara Keller"},
		{Amount: 8900, Payer: "KELLER M. UND P.", Text: "<b>Mat</b>"},
		{Amount: 5000, Payer: "Roth AG"},
	}}))
	b.click("Upload")
	b.sees("Wallet: CHF 1.00")
	b.sees("<b>Mat</b>")
	b.review("bank-statement")
	b.click("Assign")
	b.sees("Same amount")
	b.review("bank-transfer")
	b.click("Assign")
	b.sees("Paid by bank or terminal: CHF 89.00")
	b.click("Assign")
	b.sees("The transfer is booked.")
	b.review("bank-queue")
	b.click("Assign")
	b.fill("q", "timo")
	b.click("Into the wallet")
	b.sees("CHF 0.00 → CHF 50.00")
	b.click("Into the wallet")
	b.sees("No transfer is waiting.")

	b.open("/admin/sales")
	b.sees("Timo Roth")
	assert.NotContains(t, b.text(), "Mara")
	b.review("open-items")
	v := ownerOf(t, o)
	for list, export := range map[string]string{
		"orders":      "Autumn pass",
		"invoices":    reference,
		"payments":    "149.00",
		"memberships": "Basic",
		"passes":      "Autumn pass",
		"gift-cards":  "100.00",
	} {
		path := "/admin/sales/" + list
		b.open(path + "?search=keller")
		b.sees("Mara Keller")
		assert.NotContains(t, b.text(), "Timo", list)
		b.review("sales-" + list)
		v.get(path + "?search=nobody").says("Nothing matches.")
		id := v.post(path + "/press/export-csv?search=keller").Request.URL.Path[len("/admin/customers/exports/"):]
		var link string
		kithtest.Eventually(t, "the export", func() bool {
			link = o.Get("/api/v1/exports/" + id).Text("data.attributes.download_url")
			return link != ""
		})
		assert.NotContains(t, o.Anonymous().Get(link).Is(http.StatusOK).Says("Mara Keller").Says(export).Body, "Timo")
	}
	b.open("/admin/report")
	b.sees("CHF 618.00")
	b.sees("CHF 489.00")
	b.review("monthly-report")
	b.open("/admin/dashboard?period=month")
	b.click("Refresh")
	b.sees("As of")
	b.sees("CHF 618.00")
	b.review("dashboard-month")
	const refreshes = "WorkflowType = 'RefreshFigures'"
	kithtest.Eventually(t, "the run", func() bool { return len(o.Kith.Workflows(t, refreshes)) > 0 })
	o.Kith.AwaitWorkflow(t, o.Kith.Workflows(t, refreshes)[0].GetExecution().GetWorkflowId())
}
