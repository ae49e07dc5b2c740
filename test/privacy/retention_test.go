package privacy_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/test/kithtest"
)

var zurich = date.Zone("Europe/Zurich")

// noonOf returns noon on a day of the year after next, which no sandbox has reached yet.
func noonOf(month time.Month, day int) time.Time {
	return time.Date(time.Now().Year()+2, month, day, 12, 0, 0, 0, zurich)
}

func TestRetentionWarnsAndErasesOnTheDayUnlessSomethingStopsIt(t *testing.T) {
	org := kithtest.NewSandbox(t)
	org.AdvanceTo(noonOf(time.March, 10))
	gone, returning, visiting, kept, saver, parent := org.SignUp(), org.SignUp(), org.SignUp(), org.SignUp(),
		org.SignUp(), org.SignUp()
	unreachable := org.Create("customers", JSON{"external_id": "no address"})
	orphan, active := addChild(org, "Lio", gone.ID), addChild(org, "Mia", parent.ID)
	org.Create("wallet-transactions", JSON{"amount": 100, "reason": "top_up"}, saver.Link())
	org.Create("passes", nil, of(active),
		kithtest.To("product", "products", org.Create("products", JSON{"name": "Ten", "kind": "pass", "credits": 10})))
	org.Create("health-records", JSON{"medical_notes": "Asthma"}, saver.Link())
	dormant := []string{gone.ID, returning.ID, visiting.ID, kept.ID, unreachable}
	warned := func() []string {
		return org.Get("/api/v1/retention-notices").Is(200).Texts("data.#.relationships.customer.data.id")
	}

	// The preview stores nothing, and nothing happens by default.
	org.AdvanceTo(noonOf(time.July, 1))
	preview := org.Get("/api/v1/retention-preview?dormant_months=6&warning_days=90&health_months=3").Is(200)
	assert.ElementsMatch(t, dormant, preview.Texts("meta.dormant.customers.#.id"))
	preview.Has(JSON{"meta.health.customers.#.id": []string{saver.ID}})
	org.Get("/api/v1/retention-preview?dormant_months=6").Has(JSON{"meta.dormant.count": 0, "meta.health.count": 0})
	org.Get("/api/v1/retention-preview?dormant_months=5").Is(422)
	org.Update("retention-settings", org.OrgID, JSON{"warning_days": 1}).Is(422).Says("warning_days")
	org.Update("retention-settings", org.OrgID, JSON{"dormant_months": 6, "health_months": 5}).Is(200)

	org.AdvanceTo(noonOf(time.August, 9))
	assert.Len(t, org.Get("/api/v1/health-records").Texts("data.#.id"), 1)
	org.AdvanceTo(noonOf(time.August, 10).Add(2 * time.Hour))
	assert.Empty(t, org.Get("/api/v1/health-records").Texts("data.#.id"))
	assert.Empty(t, warned())
	org.AdvanceTo(noonOf(time.August, 11))
	assert.ElementsMatch(t, dormant, warned())
	org.AwaitMessage(gone.Email, noonOf(time.September, 10).Format("2 January 2006"))
	org.Kith.AwaitWorkflow(t, "Retention-"+org.OrgID)

	org.LogIn(returning.Email).Is(200)
	org.Create("bookings", JSON{"starts_at": org.Now().Add(-time.Hour), "status": "completed"}, visiting.Link())
	org.Delete("/api/v1/retention-notices/"+
		org.Get("/api/v1/retention-notices?filter[customer]="+kept.ID).Text("data.0.id"), nil).Is(204)
	assert.ElementsMatch(t, []string{gone.ID, unreachable}, warned())

	erased := func() []string { return org.Get("/api/v1/erasures").Texts("data.#.relationships.customer.data.id") }
	org.AdvanceTo(noonOf(time.September, 9))
	assert.Empty(t, erased())
	org.AdvanceTo(noonOf(time.September, 10))
	assert.ElementsMatch(t, []string{gone.ID, orphan, unreachable}, erased())
	assert.Len(t, org.Messages(gone.Email), 2, "one warning and the confirmation")

	// Whoever asks for their account back has the whole period again.
	act(org, "erasures", org.Get("/api/v1/erasures?filter[customer]="+gone.ID).Text("data.0.id"), "restore", nil)
	org.AdvanceTo(noonOf(time.November, 1))
	assert.Empty(t, warned())
	org.Get("/api/v1/erasures?filter[status]=completed").
		Has(JSON{"data.#.attributes.receipt.customer_id": []string{unreachable}})

	org.Advance(90)
	assert.ElementsMatch(t, []string{returning.ID, visiting.ID, kept.ID}, warned())
	org.Update("retention-settings", org.OrgID, JSON{"dormant_months": 0}).Is(200)
	org.Advance(60)
	assert.Len(t, erased(), 3)
}

func TestNobodyIsErasedWhoseWarningCouldNotLeave(t *testing.T) {
	t.Parallel()
	mail := kithtest.NewSMTP(t)
	org := kithtest.Start(t, mail.Settings...).NewOrg(t)
	email := kithtest.Email()
	mail.Refuse(email, 451)
	org.Create("customers", JSON{"email": email})
	org.Update("retention-settings", org.OrgID, JSON{"dormant_months": 6}).Is(200)
	pass := func(days int) int {
		org.Kith.Clock.Advance(time.Duration(days) * 24 * time.Hour)
		org.Kith.RunSchedule(t, "Retention")
		org.Kith.AwaitWorkflow(t, "Retention-"+org.OrgID)
		return org.Kith.Count(t, "messages WHERE template = 'dormant_warning'")
	}
	assert.Equal(t, 1, pass(200))
	assert.Equal(t, 2, pass(32), "they are warned again")
	assert.Zero(t, org.Kith.Count(t, "erasures"))
}

func TestTheArchiveKeepsInvoicesForAdminsUntilItsDay(t *testing.T) {
	org := kithtest.NewSandbox(t)
	org.AdvanceTo(noonOf(time.November, 20))
	name, note := kithtest.Unique(), kithtest.Unique()
	buyer := func() string {
		id := org.Create("customers", JSON{"external_id": kithtest.Unique(), "family_name": name})
		org.Create("orders", JSON{"total": 50_000, "description": note, "payments": []JSON{{"method": "cash"}}}, of(id))
		return id
	}
	assert.False(t, org.Erase(buyer()).Get("data.attributes.receipt.kept").Exists(), "it is off by default")

	org.Update("billing-settings", org.OrgID, JSON{"archive_invoices": true, "archive_years": 1}).Is(200)
	lastDay := noonOf(time.December, 31).AddDate(1, 0, 0)
	number := fmt.Sprintf("INV-%d-000002", org.Now().Year())
	org.Erase(buyer()).Has(JSON{
		"data.attributes.receipt.kept.0.kind":  "archived_invoices",
		"data.attributes.receipt.kept.0.items": []JSON{{"number": number, "until": date.Of(lastDay)}},
	})
	org.Update("billing-settings", org.OrgID, JSON{"archive_invoices": false}).Is(200)
	org.Kith.AssertNoTrace(t, name, note)

	id := org.Get("/api/v1/archived-invoices").Has(JSON{"data.#.attributes.number": []string{number}}).Text("data.0.id")
	path := "/api/v1/archived-invoices/" + id + "/pdf"
	org.Staff(actor.Manager).Get(path).Is(403)
	assert.NotContains(t, textOf(org.Get("/api/v1/invoices/"+id+"/pdf")), name)
	org.AdvanceTo(lastDay)
	assert.Contains(t, textOf(org.Get(path)), name)
	assert.Contains(t, textOf(org.Get(path)), note)

	org.Advance(1)
	org.Get(path).Is(404)
	assert.Zero(t, org.Kith.Count(t, "archived_invoices WHERE id = $1", id))
	org.Get("/api/v1/audit-entries?filter[entity_type]=archived_invoice").Has(JSON{"data.#.attributes.action": []string{
		"ARCHIVED_INVOICE_DESTROYED", "ARCHIVED_INVOICE_READ", "ARCHIVED_INVOICE_READ",
	}})
}

func TestABulkActionForgetsItsWordingAfterThirtyDays(t *testing.T) {
	org := kithtest.NewSandbox(t)
	words := kithtest.Unique()
	id := org.Create("bulk-actions", JSON{
		"action": "message", "filters": JSON{}, "message": JSON{"channel": "email", "text": words},
	})
	trail := "/api/v1/audit-entries?filter[entity_id]=" + id
	org.Advance(29)
	await(org, "bulk-actions", id, "completed").Says(words)
	org.Get(trail).Says(words)
	org.Advance(2)
	assert.NotContains(t, await(org, "bulk-actions", id, "completed").Body, words)
	assert.NotContains(t, org.Get(trail).Says("BULK_ACTION_CREATED").Body, words)
}
