package web_test

import (
	"html"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/app/demo"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/marketing/analytics"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/test/kithtest"
)

func TestAnOwnerBuildsASegmentAndSwitchesOnWinBack(t *testing.T) {
	o := kithtest.NewOrg(t)
	assertTranslated(t, o)
	for _, person := range []kithtest.JSON{
		{"city": "Bern", "tags": []string{"yoga"}}, {"city": "Bern"}, {"city": "Thun", "tags": []string{"yoga"}},
	} {
		person["given_name"], person["email"] = hostile, kithtest.Email()
		o.Create("customers", person)
	}
	b := ownersBrowser(t, o)
	b.click("Segments")
	b.click("New segment")
	b.sees("Matching customers: 3")
	b.fill("name", "Yogis in Bern", "rules.0.choice", "city::any_of", "rules.0.value", "bern")
	b.sees("Matching customers: 2")
	b.fill("rules.1.choice", "tags::any_of", "rules.1.value", "yoga")
	b.sees("Matching customers: 1 · " + hostile)
	b.review("segment-builder")
	b.click("Save")
	b.await("the count", "document.querySelector('tbody td:last-child')?.innerText === '1'")

	b.click("Automations")
	b.click("Win-back at 30, 60 and 90 days")
	b.click("Switch on")
	b.click("Confirm")
	b.sees("Switch off")
	o.Get("/api/v1/automations?filter[preset]=win_back").Has(kithtest.JSON{"data.0.attributes.active": true})

	// Whatever the API can define, the editor shows and saves as it was.
	tag := func(name string) kithtest.JSON {
		return kithtest.JSON{"field": "tags", "op": "any_of", "value": []string{name}}
	}
	o.Create("automations", kithtest.JSON{"name": "Intricate", "definition": kithtest.JSON{
		"trigger": kithtest.JSON{"kind": "event", "event": "order.paid"},
		"audience": kithtest.JSON{
			"and": []kithtest.JSON{{"or": []kithtest.JSON{tag("a"), tag("b")}}, tag("c, d"), {"not": tag("e")}},
		},
		"steps": []kithtest.JSON{
			{"wait": kithtest.JSON{"days": 1, "minutes": 5}, "if": tag("f")},
			{"grant": kithtest.JSON{"credit": 550}},
			{"condition": tag("g")},
		},
	}})
	for _, a := range o.Get("/api/v1/automations").Get("data").Array() {
		b.open("/admin/automations/" + a.Get("id").String())
		b.click("Save")
		b.sees("Nothing was changed.")
		assert.JSONEq(
			t,
			a.Get("attributes.definition").Raw,
			o.Get("/api/v1/automations/"+a.Get("id").String()).Get("data.attributes.definition").Raw,
		)
	}
}

func TestACampaignReachesThoseWhoConsented(t *testing.T) {
	o := kithtest.NewOrg(t)
	assertTranslated(t, o)
	c := o.SignUp(kithtest.JSON{"first_name": "Mara", "marketing_consent": true})
	v := ownerOf(t, o)
	v.get("/admin/dashboard").says("No visit was recorded")
	v.get("/admin/segments/new")
	v.post("/admin/segments/new/send/save", "name", "Lapsed", "rules.0.choice", "visits::gte", "rules.0.value", "many").
		is(http.StatusBadRequest).
		says("needs a valid value")
	v.post("/admin/segments/new/send/save", "name", hostile).is(http.StatusOK)
	everyone := o.Get("/api/v1/segments").Text("data.0.id")
	v.get("/admin/campaigns/new")
	report := v.post(
		"/admin/campaigns/new/send/save",
		"name",
		"Spring",
		"segment_id",
		everyone,
		"message.channel",
		"email",
		"message.subject",
		"Spring",
		"message.text",
		"New classes, {first_name}",
	).is(http.StatusOK).target("/campaigns/0")
	o.AwaitMessage(c.Email, "New classes, Mara")
	kithtest.Eventually(t, "the report", func() bool { return strings.Contains(v.get(report).text(), "Sent 1") })
	v.get("/admin/settings/challenges/new")
	v.post("/admin/settings/challenges/new/send/save", "name", "Five visits", "starts_at", "2027-01-01T00:00",
		"active", "true",
		"steps.0.event", "booking.checked_in", "steps.0.count", "5", "reward.points", "50").
		is(http.StatusOK)
	o.Get("/api/v1/challenges").
		Has(kithtest.JSON{"data.0.attributes.steps.0.count": 5, "data.0.attributes.reward.points": 50})

	desk, rival := staffVisitor(t, o, o.Staff(actor.FrontDesk).Email, kithtest.Password), ownerOf(t, o.Kith.NewOrg(t))
	for _, start := range []string{"dashboard", "segments", "campaigns", "automations"} {
		for _, path := range crawl(v, "/admin/"+start) {
			desk.get(path).is(http.StatusForbidden)
			if strings.Contains(path, "/0") {
				rival.get(path).is(http.StatusNotFound)
			}
		}
	}
	manager := staffVisitor(t, o, o.Staff(actor.Manager).Email, kithtest.Password)
	manager.get("/admin/segments/new")
	manager.post(v.get(v.get("/admin/automations").target("/automations/0")).target("/switch-on")).
		says("no longer possible")
	assert.Zero(t, o.Kith.Count(t, "automations WHERE active AND org_id = $1", o.OrgID))
}

func TestTheDashboardDrawsTheDemoStudio(t *testing.T) {
	o := kithtest.NewOrg(t)
	assertTranslated(t, o)
	o.Tx(func(tx *postgres.Tx) error { return demo.Fill(tx, o.Kith.App.Checkout) })
	o.Tx(analytics.Refresh)
	v := ownerOf(t, o)
	shown := v.get("/admin/dashboard").is(http.StatusOK)
	month := o.Get("/api/v1/analytics/monthly").Get("meta.result.10")
	require.Positive(t, month.Get("returning").Int())
	assert.Contains(t, html.UnescapeString(shown.HTML), ", Returning: "+month.Get("returning").String()+"<")
	assert.GreaterOrEqual(t, len(regexp.MustCompile(`<svg `).FindAllString(shown.HTML, -1)), 4)

	var pages []string
	for _, start := range []string{
		"dashboard", "segments", "campaigns", "automations", "dunning", "settings/challenges",
	} {
		pages = append(pages, crawl(v, "/admin/"+start)...)
	}
	reviewAll(t, o, pages)
}

func TestACampaignThatTheProviderRefusedCanBeSentAgain(t *testing.T) {
	t.Parallel()
	providers := kithtest.NewProviders(t)
	o := kithtest.Start(t, providers.Settings...).NewOrg(t)
	assertTranslated(t, o)
	v := ownerOf(t, o)
	v.post("/admin/campaigns/new/preview/save").says("Build a segment first")
	reader := o.SignUp(JSON{"marketing_consent": true})
	o.UseProvider("sendgrid")
	providers.Answer(reader.Email, kithtest.Answer{Status: http.StatusForbidden})
	everyone := o.Create("segments", JSON{"name": "Everyone", "definition": JSON{"and": []JSON{}}})
	id := o.Create("campaigns", JSON{
		"name": "Spring", "message": JSON{"channel": "email", "subject": "Spring", "text": "New classes"},
	}, kithtest.To("segment", "segments", everyone))
	awaitStatus := func(status string) {
		kithtest.Eventually(t, "a campaign that is "+status, func() bool {
			return o.Get("/api/v1/campaigns/"+id).Text("data.attributes.status") == status
		})
	}
	awaitStatus("failed")
	providers.Answer(reader.Email, kithtest.Answer{})
	v.post(v.get("/admin/campaigns/" + id).target("/press/send-again")).says("queued again")
	awaitStatus("sent")
}
