package web_test

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/test/kithtest"
)

func ownerOf(t *testing.T, o *kithtest.Org) *visitor {
	return staffVisitor(t, o, o.Credentials.AdminEmail, o.Credentials.AdminPassword)
}

func ownersBrowser(t *testing.T, o *kithtest.Org) *browser {
	b := newBrowser(t, o)
	b.open("/admin/settings?o=" + o.OrgID)
	b.fill("email", o.Credentials.AdminEmail, "password", o.Credentials.AdminPassword)
	b.click("Log in")
	b.sees("Customer portal")
	return b
}

// crawl opens every page under start that can be reached from it, and returns their addresses.
func crawl(v *visitor, start string) []string {
	v.t.Helper()
	link, found := regexp.MustCompile(`href="(`+start+`[^"]*)"`), []string{start}
	for i := 0; i < len(found); i++ {
		shown := v.get(found[i]).is(http.StatusOK)
		assert.NotContains(v.t, shown.HTML, "<i id", found[i])
		for _, match := range link.FindAllStringSubmatch(shown.HTML, -1) {
			if !slices.Contains(found, match[1]) {
				found = append(found, match[1])
			}
		}
	}
	return found
}

// reviewAll opens one page of each shape in a browser, which notices script errors.
func reviewAll(t *testing.T, o *kithtest.Org, paths []string) {
	b, seen := ownersBrowser(t, o), map[string]bool{}
	for _, path := range paths {
		if name := strings.ReplaceAll(
			regexp.MustCompile(`[0-9a-f-]{36}|new\?.*`).ReplaceAllString(path[1:], "one"),
			"/",
			"-",
		); !seen[name] && !strings.HasSuffix(path, "/pdf") { // a download is no page
			seen[name] = true
			b.open(path)
			b.review(name)
		}
	}
}

func TestANewStudioSetsItselfUp(t *testing.T) {
	o := kithtest.NewOrg(t)
	assertTranslated(t, o)
	v := ownerOf(t, o)
	save := func(path, query string, pairs ...string) page {
		t.Helper()
		v.get("/admin/settings/" + path + query)
		return v.post("/admin/settings/"+path+"/send/save"+query, pairs...)
	}
	add := func(path, kind, resource string, expected kithtest.JSON, pairs ...string) string {
		t.Helper()
		save(path+"/new", "?kind="+kind, pairs...).is(http.StatusOK).says("Added")
		newest, attributes := o.Get("/api/v1/"+resource+"?sort=-created_at"), kithtest.JSON{}
		for name, value := range expected {
			attributes["data.0.attributes."+name] = value
		}
		return newest.Has(attributes).Text("data.0.id")
	}
	type has = kithtest.JSON

	save(
		"organisation",
		"",
		"name",
		"Studio Aare",
		"language",
		"en",
		"region",
		"CH",
		"timezone",
		"Europe/Zurich",
		"messaging.quiet_hours.from",
		"21:00",
		"messaging.quiet_hours.until",
		"08:00",
		"tiers.0.name",
		"basic",
		"tiers.0.min_points",
		"0",
		"tiers.1.name",
		"silver",
		"tiers.1.min_points",
		"100",
	).is(http.StatusOK)
	o.Get("/api/v1/organisations/" + o.OrgID).
		Has(has{"data.attributes.messaging.quiet_hours.until": "08:00", "data.attributes.tiers.1.min_points": 100})
	outlet := add("outlets", "", "outlets", has{"name": hostile}, "name", hostile, "active", "true")
	email := kithtest.Email()
	add(
		"staff",
		"",
		"staff",
		has{"role": "manager", "outlet_ids.0": outlet},
		"name",
		"Noa",
		"role",
		"manager",
		"email",
		email,
		"password",
		kithtest.Password,
		"active",
		"true",
		"outlet_ids",
		"",
		"outlet_ids",
		outlet,
	)
	service := add(
		"services",
		"",
		"services",
		has{"price": 2850, "tags.1": "flow"},
		"name",
		"Vinyasa",
		"price",
		"28,50",
		"tags",
		"yoga, flow",
		"active",
		"true",
	)
	add(
		"classes",
		"",
		"classes",
		has{"capacity": 12},
		"service_id",
		service,
		"starts_at",
		"2040-01-05T18:00",
		"ends_at",
		"2040-01-05T19:00",
		"capacity",
		"12",
	)
	add(
		"products",
		"pass",
		"products",
		has{"credits": 10, "vat_rate": 810},
		"kind",
		"pass",
		"name",
		"Ten classes",
		"price",
		"250",
		"credits",
		"10",
		"vat_rate",
		"8.1",
	)
	add(
		"products",
		"membership",
		"products",
		has{"interval": "year"},
		"kind",
		"membership",
		"name",
		"Yearly",
		"price",
		"990",
		"interval",
		"year",
		"interval_count",
		"1",
	)
	field := add(
		"fields",
		"select",
		"custom-fields",
		has{"options.0.label": "Beginner"},
		"type",
		"select",
		"label",
		"Level",
		"options.0.label",
		"Beginner",
	)
	save(
		"fields/"+field,
		"",
		"type",
		"select",
		"label",
		"Experience",
		"options.0.label",
		"Beginner",
	).is(http.StatusOK).
		says("Experience")
	label := add("tags", "", "tags", has{"name": "vip"}, "name", "vip")
	add("waivers", "", "terms", has{"kind": "waiver"}, "kind", "waiver", "version", "1", "body", hostile)
	add("templates", "own", "message-templates", has{"wording.en.subject": "Hi {first_name}"},
		"name", "hello", "class", "marketing", "wording.en.subject", "Hi {first_name}", "wording.en.text", "From {org}")
	account := []string{"kind", "twilio"}
	for name, value := range kithtest.ProviderAccount("twilio") {
		account = append(account, "settings."+name, value)
	}
	twilio := add("providers", "twilio", "message-providers", has{"secrets.0": "auth_token"}, account...)
	assert.NotContains(t, v.get("/admin/settings/providers/"+twilio).HTML, kithtest.ProviderSecret)

	key := regexp.MustCompile(`class="document[^>]*>([^<]+)`).FindStringSubmatch(
		save("api-keys/new", "", "name", "Till", "role", "front_desk").says("not shown again").HTML)[1]
	o.As(key).Get("/api/v1/customers").Is(http.StatusOK)
	v.get("/admin/settings/billing")
	v.post("/admin/settings/billing/send/invoices", "creditor.name", "Studio Aare", "creditor.postal_code", "3011",
		"creditor.city", "Bern", "creditor.country", "CH",
		"iban", "CH9300762011623852957", "payment_days", "20", "vat_rate", "8.1").
		is(http.StatusOK)
	o.Get("/api/v1/billing-settings/" + o.OrgID).Has(has{"data.attributes.payment_days": 20})
	export := v.post("/admin/settings/accounting/send/export", "format", "csv", "from", "2026-01-01", "to",
		"2026-01-31").
		is(http.StatusOK)
	assert.Contains(t, export.Header.Get("Content-Disposition"), "attachment")

	refused := save(
		"services/new",
		"",
		"name",
		"Yin",
		"price",
		"1,000",
	).is(http.StatusBadRequest).
		says("Price must be a number")
	assert.Contains(t, refused.HTML, `value="Yin"`)

	pages := crawl(v, "/admin/settings")
	reviewAll(t, o, pages)
	desk := staffVisitor(t, o, o.Staff(actor.FrontDesk).Email, kithtest.Password)
	for _, path := range pages {
		desk.get(path).is(http.StatusForbidden)
	}
	manager := staffVisitor(t, o, email, kithtest.Password)
	assert.NotContains(t, crawl(manager, "/admin/settings"), "/admin/settings/staff")
	manager.get("/admin/settings/tags/new")
	manager.post("/admin/settings/staff/new/send/save", "name", "Me", "role", "admin").is(http.StatusForbidden)
	rival := ownerOf(t, o.Kith.NewOrg(t))
	rival.get("/admin/settings/services/" + service).is(http.StatusNotFound)
	rival.get("/admin/settings/tags/new")
	rival.post("/admin/settings/services/"+service+"/send/save", "name", "Theirs", "price", "1").is(http.StatusNotFound)

	v.post(v.get("/admin/settings/tags/" + label).target("/press/remove")).says("Add the tags")
}

func TestTheDunningListShowsWhoOwesWhat(t *testing.T) {
	o := kithtest.NewOrg(t)
	assertTranslated(t, o)
	v := ownerOf(t, o)
	v.get("/admin/dunning").says("Every membership is paid")
	c := o.SignUp(kithtest.JSON{"first_name": "Mara"})
	plan := o.Create("products", kithtest.JSON{"name": "Unlimited", "kind": "membership", "price": 12000})
	id := o.Create(
		"plan-subscriptions",
		kithtest.JSON{"collection": "invoice"},
		c.Link(),
		kithtest.To("product", "products", plan),
	)
	kithtest.Eventually(t, "the first invoice", func() bool { return o.Get("/api/v1/invoices").Get("data.0").Exists() })
	o.Kith.Exec(t, "UPDATE memberships SET status = 'past_due' WHERE id = $1", id)
	end := v.get("/admin/dunning").says("Mara").says("CHF 120").target("/end-membership")
	reviewAll(t, o, []string{"/admin/dunning"})

	staffVisitor(
		t,
		o,
		o.Staff(actor.Instructor).Email,
		kithtest.Password,
	).get("/admin/dunning").
		is(http.StatusForbidden)
	ownerOf(t, o.Kith.NewOrg(t)).get("/admin/dunning").says("Every membership is paid")
	v.post(end).is(http.StatusOK)
	o.Get("/api/v1/plan-subscriptions/" + id).Has(kithtest.JSON{"data.attributes.status": "cancelled"})
}
