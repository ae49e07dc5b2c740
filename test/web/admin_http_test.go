package web_test

import (
	"bytes"
	"errors"
	"mime/multipart"
	"net/http"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gin-gonic/gin"
	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/api"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/test/kithtest"
)

func (s *studio) admin(t *testing.T) *visitor {
	return staffVisitor(t, s.Org, s.Credentials.AdminEmail, s.Credentials.AdminPassword)
}

var linkPattern = regexp.MustCompile(
	`href="(/admin/(?:customers|imports|duplicates|privacy|audit|roster|mailbox)[^"?]*)"`,
)

func TestMarkupStaysTextOnEveryPage(t *testing.T) {
	const markup = `<b id=x>"Hi"</b>`
	s := furnish(t, markup, markup)
	v := s.admin(t)

	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	require.NoError(t, errors.Join(form.WriteField("_csrf", v.csrf), form.WriteField("kind", "attachment")))
	file, err := form.CreateFormFile("file", "<b id=x>.pdf")
	require.NoError(t, err)
	_, err = file.Write([]byte("%PDF-1.4 <script>alert(1)</script>"))
	require.NoError(t, errors.Join(err, form.Close()))
	v.do(http.MethodPost, s.pages[6]+"/upload", form.FormDataContentType(), &body).
		is(http.StatusOK).
		says("<b id=x>.pdf").
		says(markup)
	v.post(s.pages[5]+"/new", "channel", "email", "class", "transactional", "subject", markup, "text", markup).
		is(http.StatusOK).
		says("The message is queued.")

	queue, seen, downloads := append([]string{s.roster(t)}, s.pages...), map[string]bool{}, 0
	for ; len(queue) > 0; queue = queue[1:] {
		if seen[queue[0]] {
			continue
		}
		seen[queue[0]] = true
		p := v.get(queue[0]).is(http.StatusOK)
		if strings.HasPrefix(p.Header.Get("Content-Disposition"), "attachment") {
			assert.Contains(t, p.Header.Get("Content-Security-Policy"), "sandbox")
			downloads++
			continue
		}
		assert.NotContains(t, p.HTML, "<b id", queue[0])
		for _, link := range linkPattern.FindAllStringSubmatch(p.HTML, -1) {
			queue = append(queue, link[1])
		}
	}
	assert.Greater(t, len(seen), 35)
	assert.NotZero(t, downloads)
}

func TestEveryPageChecksLoginTokenRoleAndOrganisation(t *testing.T) {
	s := furnish(t, "Mira", "A private remark")
	other := s.Kith.NewOrg(t)
	admin, stranger := s.admin(t), staffVisitor(t, other, other.Credentials.AdminEmail, other.Credentials.AdminPassword)
	instructor, desk := staffVisitor(
		t,
		s.Org,
		s.instructor.Email,
		kithtest.Password,
	), staffVisitor(
		t,
		s.Org,
		s.Staff(actor.FrontDesk).Email,
		kithtest.Password,
	)
	nobody := newVisitor(t, s.Org)
	nobody.get("/admin/login?o=" + s.OrgID)

	handler, err := api.Handler(s.Kith.App, nil)
	require.NoError(t, err)
	ids := regexp.MustCompile(`:\w+`)
	audited := func() int {
		return s.Kith.Count(t, "audit_entries WHERE org_id = $1 AND actor_kind = 'staff'", s.OrgID)
	}
	before := audited()
	for _, route := range handler.(*gin.Engine).Routes() {
		section, isAdmin := strings.CutPrefix(route.Path, "/admin/")
		if !isAdmin || strings.HasPrefix(section, "login") || slices.Contains([]string{"logout", "language"}, section) {
			continue
		}
		path := ids.ReplaceAllString(
			strings.Replace(strings.Replace(route.Path, "/roster/:id", "/roster/:item", 1), ":id", s.customer, 1),
			s.booking,
		)
		send := func(v *visitor) page {
			if route.Method == http.MethodPost {
				return v.post(path, "amount", "1", "reason", "top_up", "body", "x")
			}
			return v.get(path)
		}
		assert.Equal(t, "/admin/login", send(nobody).Request.URL.Path, path)
		if area, _, _ := strings.Cut(section, "/"); area != "roster" && area != "me" {
			assert.Equal(t, http.StatusForbidden, send(instructor).StatusCode, path)
		}
		if path != route.Path {
			refused := send(stranger)
			assert.Less(t, refused.StatusCode, http.StatusInternalServerError, path)
			assert.NotContains(t, refused.HTML, "Keller", path)
		}
		if route.Method == http.MethodPost {
			admin.csrf = stranger.csrf
			assert.Equal(t, http.StatusForbidden, send(admin).StatusCode, path)
		}
	}
	assert.Equal(t, before, audited(), "a refused request changed something")
	s.Get("/api/v1/bookings/" + s.booking).Has(kithtest.JSON{"data.attributes.status": "booked"})
	for _, path := range s.pages {
		stranger.get(path).is(http.StatusNotFound)
	}
	for _, path := range []string{
		"/admin/audit", "/admin/imports", "/admin/privacy", s.pages[0] + "/merge", s.pages[7] + "/erase",
	} {
		desk.get(path).is(http.StatusForbidden)
	}

	colleague := staffVisitor(t, s.Org, s.Staff(actor.Instructor).Email, kithtest.Password)
	assert.NotContains(t, colleague.get(s.roster(t)).HTML, "Keller")
	colleague.post("/admin/roster/" + s.booking + "/check-in").says("does not exist")

	s.Update("staff", s.instructor.ID, kithtest.JSON{"active": false}).Is(http.StatusOK)
	assert.Equal(t, "/admin/login", instructor.get("/admin/roster").Request.URL.Path)
}

func TestTheDeskWorksThroughForms(t *testing.T) {
	s := furnish(t, "Mira", "Early bird")
	v, her := s.admin(t), s.pages[0]
	post := func(path string, pairs ...string) page {
		v.once = uuid.NewString()
		return v.post(path, pairs...)
	}
	saved := func(path string, pairs ...string) page {
		t.Helper()
		answer := post(path, pairs...).is(http.StatusOK)
		assert.Contains(t, answer.HTML, `class="notice good"`, path)
		return answer
	}
	idOf := func(typ string) string { return s.Get("/api/v1/" + typ).Text("data.0.id") }

	once := v.once
	for _, outcome := range []string{"The balance is adjusted.", "This was already sent."} {
		v.once = once
		v.post(her+"/wallet/adjust", "_money", "amount", "amount", "10", "reason", "goodwill").
			says(outcome).
			says("CHF 55.00")
	}
	v.once = once
	v.post(her+"/wallet/adjust", "_money", "amount", "amount", "11", "reason", "goodwill").
		is(http.StatusConflict).
		says("already sent")
	post(
		her+"/wallet/adjust",
		"_money",
		"amount",
		"amount",
		"1,000",
		"reason",
		"goodwill",
	).is(http.StatusBadRequest).
		says("Enter an amount")

	post(
		"/admin/customers/new",
		"first_name",
		"M.",
		"email",
		"keller@example.com",
		"company",
		"Acme",
	).says("Mira Keller already has")
	saved(
		"/admin/customers/new",
		"first_name",
		"M.",
		"email",
		"keller@example.com",
		"company",
		"Acme",
		"merge_into",
		s.customer,
	).says("Mira Keller").
		says("Acme")
	field := s.Create("custom-fields", kithtest.JSON{"key": "level", "label": "Level", "type": "text"})
	saved(
		her+"/edit",
		"city",
		"Bern",
		"kind",
		"customer",
		"language",
		"fr",
		field,
		"Advanced",
	).says("Advanced").
		says("Français")
	child := path.Base(
		saved(
			"/admin/customers/new?guardian="+s.customer,
			"first_name",
			"Noah",
			"kind",
			"dependent",
		).says("Mira Keller").
			Request.URL.Path,
	)
	saved(her + "/family/" + child + "/join").says("Noah Household")
	assert.NotContains(t, saved(her+"/family/"+child+"/leave").text(), "Noah Household")
	saved(her+"/codes", "code", "CARD-1")
	post("/admin/customers/scan", "code", "CARD-1").says("Overview")

	plan := her + "/memberships/" + idOf("plan-subscriptions")
	day := func(days int) string { return time.Now().AddDate(0, 0, days).Format(time.DateOnly) }
	saved(plan+"/pause", "starts_on", day(8), "resumes_on", day(15))
	saved(plan + "/resume")
	saved(her + "/registrations/" + s.booking + "/cancel").says("Cancelled")
	saved(her+"/registrations/new", "class_id", idOf("classes")).says("Booked")
	saved(her+"/memberships/passes/"+idOf("passes")+"/extend", "days", "5")
	card := s.Get("/api/v1/passes").Text("data.0.attributes.product_id")
	saved(her+"/memberships/passes/new", "product_id", card, "credits_total", "3", "expires_on", "").says("3 of 3 left")
	saved(her+"/orders/new", "product_id", card, "quantity", "1", "method", "").says("Unpaid")
	order := her + "/orders/" + s.Get("/api/v1/orders?filter[status]=open").Text("data.0.id")
	saved(order+"/pay", "_money", "amount", "amount", "240", "method", "cash")
	saved(order+"/refund", "_money", "amount", "amount", "240", "to_wallet", "true").says("Refunded")
	saved(her+"/notes/health", "injury_flag", "true", "medical_notes", "Left knee").says("Left knee")
	saved(her+"/consents/decide", "purpose", "marketing", "granted", "true").says("Marketing Granted")

	for query, found := range map[string]bool{
		"tags=vip&city=bern&language=fr&membership=active&visit=never&q=mira": true,
		"risk=true":   false,
		"spent=9999":  false,
		"visit=lt-30": false,
	} {
		assert.Equal(
			t,
			found,
			strings.Contains(v.get("/admin/customers?"+query).is(http.StatusOK).HTML, "Mira Keller"),
			query,
		)
	}
	finishes := func(started page, text string) page {
		kithtest.Eventually(
			t,
			text,
			func() bool { return strings.Contains(v.get(started.is(http.StatusOK).Request.URL.Path).text(), text) },
		)
		return started
	}
	v.get("/admin/customers/bulk?do=tag&scope=all&city=bern").says("Customers selected: 1")
	finishes(post("/admin/customers/bulk?do=tag&scope=all&city=bern", "add_tags", "Spring"), "Completed")
	v.get(her).says("Spring")
	finishes(post("/admin/customers/bulk?do=export&id="+s.customer, "format", "csv"), "Download")
	finishes(
		post(
			"/admin/customers/bulk?do=message&scope=all&q=mira",
			"channel",
			"email",
			"class",
			"transactional",
			"subject",
			"Hi",
			"text",
			"Hello {first_name}",
		),
		"Completed",
	)
	s.AwaitMessage("keller@example.com", "Hello Mira")
	v.get("/admin/mailbox").says("Hello Mira")

	post(her + "/consents/export").says("This link works once")
	erasure := post("/admin/customers/"+child+"/consents/erase", "reason", "Asked").says("in 30 days").Request.URL.Path
	v.get("/admin/privacy").says("in 30 days")
	finishes(post(erasure+"/hasten"), "Download")
	v.get(erasure + "/receipt").says("signature")
}
