package privacy_test

import (
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/oauth2-proxy/mockoidc"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/app/invariant"
	"github.com/kith-crm/kith/test/kithtest"
)

// routes are the ways in which a person is erased. Each returns the ID of the erasure.
var routes = map[string]func(*studio, *person) string{
	"customer API": func(s *studio, p *person) string {
		p.Delete("/api/v1/customers/account", nil).Is(200)
		return s.erasureOf(p)
	},
	"mobile API": func(s *studio, p *person) string {
		return p.Delete("/api/mobile/v1/profile", JSON{"confirmation": "DELETE", "reason": s.m.text()}).
			Is(200).Text("data.erasure_id")
	},
	"loyalty API": func(s *studio, p *person) string {
		return partner(s.Org).Delete("/v1/profiles/users/"+p.userID, nil).Is(200).Text("data.erasureId")
	},
	"loyalty API, hard": func(s *studio, p *person) string {
		return partner(s.Org).Delete("/v1/profiles/users/"+p.userID+"?hard=true", nil).Is(200).Text("data.erasureId")
	},
	"admin API": func(s *studio, p *person) string {
		return s.Create("erasures", JSON{"immediate": true, "reason": s.m.text()}, p.Link())
	},
	"portal": func(s *studio, p *person) string {
		login := "/portal/login?o=" + s.OrgID
		submit := visit(s)
		submit(login, "/portal/login/send/login?o="+s.OrgID, url.Values{
			"address": {p.Email}, "password": {kithtest.Password},
		})
		submit("/portal/privacy", "/portal/privacy/press/delete", url.Values{})
		return s.erasureOf(p)
	},
}

func (s *studio) erasureOf(p *person) string {
	return s.Get("/api/v1/erasures?filter[customer]=" + p.ID).Text("data.0.id")
}

var formToken = regexp.MustCompile(`name="(_csrf|_once)" value="([^"]+)"`)

// visit returns a browser's function that opens a page and sends one of its forms.
func visit(s *studio) func(page, action string, values url.Values) {
	jar, err := cookiejar.New(nil)
	require.NoError(s.T, err)
	send := func(method, path, body string) string {
		request, err := http.NewRequestWithContext(s.T.Context(), method, s.BaseURL+path, strings.NewReader(body))
		require.NoError(s.T, err)
		request.Header = s.Header.Clone()
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		response, err := (&http.Client{Jar: jar}).Do(request)
		require.NoError(s.T, err)
		defer response.Body.Close()
		html, err := io.ReadAll(response.Body)
		require.NoError(s.T, err)
		require.Equal(s.T, http.StatusOK, response.StatusCode, path)
		return string(html)
	}
	return func(page, action string, values url.Values) {
		for _, match := range formToken.FindAllStringSubmatch(send(http.MethodGet, page, ""), -1) {
			values.Set(match[1], match[2])
		}
		send(http.MethodPost, action, values.Encode())
	}
}

// The marker test. See testdata/columns.txt.
func TestNoRouteOfErasureLeavesAMarker(t *testing.T) {
	t.Parallel()
	m := new(markers)
	logins, err := mockoidc.Run()
	require.NoError(t, err)
	t.Cleanup(func() { _ = logins.Shutdown() })
	k := kithtest.Install(t, "KITH_STRIPE_URL="+newStripe(t, m), "KITH_TRUSTED_PROXIES=127.0.0.1",
		"KITH_EGRESS_ALLOWED=127.0.0.1/32", "KITH_OIDC_0_NAME=mock", "KITH_OIDC_0_ISSUER="+logins.Issuer(),
		"KITH_OIDC_0_CLIENT_ID="+logins.ClientID, "KITH_OIDC_0_CLIENT_SECRET="+logins.ClientSecret)
	watchWrites(t, k)
	k.Run(t)
	s, sandbox := openStudio(k.NewOrg(t), m, logins), openStudio(k.NewSandbox(t), m, logins)
	s.furnish()
	people, named := map[string]*person{}, map[string][]string{}
	for route := range routes {
		people[route] = s.meet()
	}
	for _, route := range []string{"customer API", "mobile API"} { // one without a grace period, and one with
		named[route] = s.writeAbout(people[route])
	}
	s.bounce(people["admin API"])
	dormant := sandbox.meet()
	s.signForAChildWhoStays(people["portal"])
	k.Exec(t, "ANALYZE")

	for route, erase := range routes {
		id := erase(s, people[route])
		act(s.Org, "erasures", id, "hasten", nil)
		receipt := s.AwaitErasure(id).Get("data.attributes.receipt")
		var mentioned []string
		for _, mention := range receipt.Get("mentions").Array() {
			mentioned = append(mentioned, mention.Get("id").Str)
			s.remove(mention.Get("entity").Str, mention.Get("id").Str)
		}
		assert.ElementsMatch(t, named[route], mentioned, route)
		assert.Equal(t, route == "portal", receipt.Get(`kept.#(kind=="waiver_signatures")`).Exists(), route)
	}
	sandbox.Update("billing-settings", sandbox.OrgID, JSON{"archive_invoices": true}).Is(200)
	sandbox.Update("retention-settings", sandbox.OrgID, JSON{"dormant_months": 6}).Is(200)
	sandbox.Advance(7*31 + 5)
	sandbox.AwaitErasure(sandbox.erasureOf(dormant)).Has(JSON{"data.attributes.receipt.dormant": true})
	kithtest.Eventually(t, "the work that follows an erasure", func() bool {
		return k.Count(t, "outside_deletions")+k.Count(t, "erasures WHERE status <> 'completed'")+
			k.Count(t, "import_batches")+k.Count(t, "webhook_deliveries WHERE status = 'pending'") == 0
	})

	assertColumnsHeld(t, k, m.list())
	k.AssertNoTrace(t, m.list()...)
	assert.Zero(t, k.Count(t, `pg_stats WHERE (tablename, attname) IN (('customer_keys', 'wrapped'), ('imports', 'key'))
		OR tablename = 'customers_labels'`))
	for _, org := range []*kithtest.Org{s.Org, sandbox.Org} {
		readable := stillSealed(org)
		for _, letter := range org.Messages("") {
			text := letter.Get("subject").Str + " " + letter.Get("text").Str
			if !strings.Contains(text, "/receipts/") { // a confirmation keeps its address
				text += " " + letter.Get("to").Str
			}
			readable["the mailbox"] += strings.ToLower(text)
		}
		for place, content := range readable {
			for _, marker := range m.list() {
				assert.False(t, contains(content, marker), "%s in %s", marker, place)
			}
		}
	}
	for route, p := range people {
		assert.Len(t, s.Messages(p.Email), 1, "the confirmation stays after the %s", route)
	}
	require.NoError(t, invariant.Check(t.Context(), k.App, func(v invariant.Violation) { t.Error(v) }))
}

// signForAChildWhoStays has a person sign the waiver of a child who has another guardian. The signature is no marker,
// because it is meant to stay.
func (s *studio) signForAChildWhoStays(p *person) {
	child := addChild(s.Org, "Kim", p.ID, s.Create("customers", JSON{"external_id": "the other parent"}))
	p.Post("/api/v1/customers/terms", JSON{"terms_id": s.waiver, "signature": "A. Parent", "dependent_id": child}).
		Is(200)
}

// remove does what a receipt asks of staff.
func (s *studio) remove(entity, id string) {
	if entity == "campaign" {
		act(s.Org, "campaigns", id, "redact", nil)
		return
	}
	typ := strings.NewReplacer("_", "-", "ty", "tie").Replace(entity) + "s"
	s.Delete("/api/v1/"+typ+"/"+id, nil).Is(204)
}
