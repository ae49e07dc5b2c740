package web_test

import (
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/test/kithtest"
)

const clientList = `First name,Last name,Email,Mobile,City,Tags,Colour
Anna,Meier,anna.meier@example.com,079 555 01 01,Zürich,VIP,red
Annie,Meier,annie@example.com,,Bern,,blue
Luca,Rossi,luca@example.com,079 555 01 03,Lugano,Student,
Chloé,Favre,chloe@example.com,079 555 01 04,Genève,,
Broken,Row,not-an-address,,Basel,,
`

func TestMoveAStudioInAndUndoIt(t *testing.T) {
	o := kithtest.NewOrg(t)
	o.Create("customers", kithtest.JSON{"given_name": "Nora", "email": "nora@example.com", "external_id": "100014"})
	b := newBrowser(t, o)
	b.logIn(o, o.Credentials.AdminEmail, o.Credentials.AdminPassword)
	b.open("/admin/imports/new")
	b.review("studio-upload")
	b.attach("export.zip", kithtest.Mindbody(date.Of(o.Now()), 15, 2).ZIP(t))
	b.click("Check the file")
	b.sees("What Kith will bill")
	b.review("studio-dry-run")
	b.click("Say who they are")
	b.sees("In Kith: Nora")
	b.review("studio-conflicts")
	b.await("the verdict", "document.querySelector('input[value=different]').checked = true")
	b.click("Check the file")
	b.click("Import now")
	b.click("Confirm")
	b.sees("The import is done.")
	b.review("studio-done")
	b.click("Undo the import")
	b.sees("Opt-outs stay")
	b.click("Undo the import")
	b.sees("The import is undone.")
	b.review("studio-undone")
}

func TestImportFindMergeAndAdjustAWallet(t *testing.T) {
	o := kithtest.NewOrg(t)
	b := newBrowser(t, o)
	b.logIn(o, o.Credentials.AdminEmail, o.Credentials.AdminPassword)
	b.sees("No customers yet")

	b.click("New import")
	b.attach("clients.csv", []byte(clientList))
	b.click("Check the file")
	b.sees("These columns are left out: Colour")
	b.review("import")
	b.click("Change the columns")
	b.fill("column_G", "company", "name", "Old system")
	b.review("import-columns")
	b.click("Check the file")
	b.click("Import now")
	b.click("Confirm")
	b.sees("The import is done.")

	b.click("Customers")
	b.sees("Luca Rossi")
	b.review("customers")
	b.fill("q", "meier")
	b.await("the search", "location.search.includes('q=meier') && document.querySelectorAll('tbody tr').length === 2")
	b.click("Anna Meier")
	b.sees("red")

	b.click("Merge")
	b.fill("q", "annie@example.com")
	b.click("Compare")
	b.fill("keep_company", "source")
	b.review("merge")
	b.click("Merge for good")
	b.click("Confirm")
	b.click("Open their record")
	b.sees("blue")

	b.click("Wallet")
	b.click("Adjust the balance")
	b.fill("amount", "-5", "note", "Welcome gift")
	b.click("Adjust the balance")
	b.sees("too low")
	b.review("wallet-adjust")
	b.fill("amount", "25,50")
	b.click("Adjust the balance")
	b.sees("CHF 25.50")
	b.sees("Welcome gift")
	assert.Len(t, o.Get("/api/v1/customers").Texts("data.#.id"), 3)
}

// studio is an organisation with one customer who has something of everything.
type studio struct {
	*kithtest.Org
	instructor        *kithtest.Staff
	customer, booking string
	// pages are the paths that show or change what the customer has.
	pages []string
}

func furnish(t *testing.T, name, text string) *studio {
	s := &studio{Org: kithtest.NewOrg(t)}
	s.instructor = s.Staff(actor.Instructor)
	s.customer = s.Create("customers", kithtest.JSON{
		"given_name":  name,
		"family_name": "Keller",
		"email":       "keller@example.com",
		"mobile":      "+41795550199",
		"city":        "Zürich",
		"street":      "Seefeldstrasse 12",
		"postal_code": "8008",
		"birth_date":  "1988-04-17",
		"tags":        []string{"VIP"},
	})
	hers := kithtest.To("customer", "customers", s.customer)
	product := func(attributes kithtest.JSON) kithtest.Link {
		return kithtest.To("product", "products", s.Create("products", attributes))
	}
	card := product(
		kithtest.JSON{"name": "Ten classes", "kind": "pass", "price": 24000, "credits": 10, "validity_days": 180},
	)
	order := s.Create("orders", kithtest.JSON{"payments": []kithtest.JSON{{"method": "cash"}}}, hers, card)
	plan := s.Create("plan-subscriptions", kithtest.JSON{"collection": "free"}, hers,
		product(kithtest.JSON{"name": "Monthly", "kind": "membership", "price": 12000, "interval": "month"}))
	service := kithtest.To("service", "services", s.Create("services", kithtest.JSON{"name": "Vinyasa"}))
	start := time.Now().Add(72 * time.Hour).Truncate(time.Hour)
	class := s.Create(
		"classes",
		kithtest.JSON{"starts_at": start, "ends_at": start.Add(time.Hour)},
		service,
		kithtest.To("instructor", "staff", s.instructor.ID),
	)
	s.booking = s.Create("bookings", kithtest.JSON{}, hers, kithtest.To("class", "classes", class))
	note := s.Create("notes", kithtest.JSON{"body": text, "pinned": true, "visibility": "instructor_visible"}, hers)
	s.Create("wallet-transactions", kithtest.JSON{"amount": 4500, "reason": "top_up", "note": text}, hers)
	for _, path := range []string{
		"", "/registrations", "/wallet", "/memberships", "/orders", "/communications", "/notes", "/consents",
		"/timeline",
		"/edit", "/family?q=keller", "/merge", "/registrations/" + s.booking + "/move",
		"/memberships/" + plan + "/edit",
		"/orders/" + order + "/refund", "/notes/" + note + "/edit",
	} {
		s.pages = append(s.pages, "/admin/customers/"+s.customer+path)
	}
	return s
}

func (s *studio) roster(t *testing.T) string {
	return "/admin/roster?day=" + kithtest.Query[string](t, s.Kith,
		"SELECT (starts_at AT TIME ZONE o.timezone)::date::text FROM bookings b JOIN organisations o ON o.id = "+
			"b.org_id WHERE b.id = $1", s.booking)[0]
}

func TestAnInstructorSeesOnlyTheRoster(t *testing.T) {
	s := furnish(t, "Mira", "Prefers a place by the window.")
	b := newBrowser(t, s.Org)
	b.logIn(s.Org, s.instructor.Email, kithtest.Password)
	assert.Equal(
		t,
		[]string{"Roster", "My login"},
		run(b, chromedp.Evaluate[[]string]("[...document.querySelectorAll('#nav a')].map(a => a.textContent)")),
	)
	b.open(s.roster(t))
	b.sees("Mira Keller")
	assert.NotContains(t, b.text(), "keller@example.com")
	assert.NotContains(t, b.text(), "Check in", "before its day")
	now := time.Now()
	class := s.Get("/api/v1/bookings/" + s.booking).Text("data.relationships.class.data.id")
	s.Update("classes", class, kithtest.JSON{"starts_at": now, "ends_at": now.Add(time.Hour)}).Is(200)
	b.open(s.roster(t))
	b.review("roster")
	b.click("Check in")
	b.sees("1 of 1 here")
	b.open(s.pages[0])
	b.sees("Your role does not allow this.")

	b.click("Log out")
	b.sees("Password")
	b.review("login")
	b.logIn(s.Org, s.Credentials.AdminEmail, s.Credentials.AdminPassword)
	for _, path := range append(s.pages[:10:10], "/admin/audit") {
		b.open(path)
		b.sees("Mira Keller")
		b.review("admin-" + strings.Replace(path[strings.LastIndex(path, "/")+1:], s.customer, "overview", 1))
	}
	s.Create(
		"erasures",
		kithtest.JSON{},
		kithtest.To("customer", "customers", s.Create("customers", kithtest.JSON{"email": kithtest.Email()})),
	)
	for _, name := range []string{"Duplicates", "Imports", "Privacy requests", "Mailbox"} {
		b.click(name)
		b.await(name, "document.querySelector('h1').textContent === '"+name+"'")
		b.review("admin-" + name)
	}
}
