package app_test

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/test/kithtest"
)

// These tests walk the OpenAPI document, so they cover each new route as it is added.

type route struct {
	method, path string
	roles        []string
	hasBody      bool
	dialect      string
}

func routes(org *kithtest.Org) (all []route) {
	for path, item := range org.Get("/openapi.json").Is(200).Get("paths").Map() {
		for method, op := range item.Map() {
			r := route{
				method:  strings.ToUpper(method),
				path:    path,
				hasBody: op.Get("requestBody").Exists(),
				dialect: op.Get("tags.0").String(),
			}
			for _, role := range op.Get("x-roles").Array() {
				r.roles = append(r.roles, role.String())
			}
			all = append(all, r)
		}
	}
	require.Greater(org.T, len(all), 50)
	return all
}

var pathParameter = regexp.MustCompile(`\{\w+\}`)

func (r route) call(c kithtest.Client, id string, body any) *kithtest.Response {
	c.T.Helper()
	return c.With("X-Monterosa-Org-ID", c.OrgID).Do(r.method, pathParameter.ReplaceAllLiteralString(r.path, id), body)
}

// errorMessages says where each dialect puts the message of an error. The default is detail.
var errorMessages = map[string]string{
	"mobile": "error", "admin": "errors.0.detail", "loyalty": "error.message", "graphql": "errors.0.message",
}

func (r route) assertRefusal(t *testing.T, response *kithtest.Response, statuses ...int) {
	t.Helper()
	assert.Contains(t, statuses, response.Status, response.String())
	assert.NotEmpty(t, response.Text(cmp.Or(errorMessages[r.dialect], "detail")),
		"not in the dialect's shape: %s", response)
}

func callers(org *kithtest.Org) map[string]kithtest.Client {
	all := map[string]kithtest.Client{"customer": org.As(org.SignUp().Token)}
	for _, role := range actor.Staff {
		all[string(role)] = org.Staff(role).Client
	}
	return all
}

func TestEveryRouteRefusesWrongRolesAndOrganisations(t *testing.T) {
	org := kithtest.NewOrg(t)
	own, foreign := callers(org), callers(org.Kith.NewOrg(t))
	for _, r := range routes(org) {
		if len(r.roles) == 0 {
			continue
		}
		id := uuid.NewString()
		r.assertRefusal(t, r.call(org.Anonymous(), id, nil), 401)
		for role, caller := range own {
			if !slices.Contains(r.roles, role) {
				r.assertRefusal(t, r.call(caller, id, nil), 403)
			}
			r.assertRefusal(t, r.call(org.As(foreign[role].Token), id, nil), 403)
		}
		switch r.dialect {
		case "admin", "loyalty", "graphql":
			assert.NotContains(t, r.roles, "customer", r.path)
		case "customer", "mobile":
			assert.Equal(t, []string{"customer"}, r.roles, r.path)
		}
	}
}

func TestAnotherOrganisationsIDsNameNothing(t *testing.T) {
	org := kithtest.NewOrg(t)
	populate(org)
	org.Erase(org.SignUp().ID)
	other, tried := org.Kith.NewOrg(t), 0
	for _, r := range routes(org) {
		list, _, aboutOne := strings.Cut(r.path, "/{id}")
		if r.dialect != "admin" || !aboutOne || r.hasBody {
			continue
		}
		if id := org.Get(list).Text("data.0.id"); id != "" {
			r.assertRefusal(t, r.call(other.Client, id, nil), 400, 404, 422)
			tried++
		}
	}
	assert.Greater(t, tried, 20)
}

func TestBadInputIsRefusedInTheDialectsShape(t *testing.T) {
	t.Parallel()
	org := kithtest.Start(t, "KITH_RATE_PROFILE_UPDATES=100000/1m", "KITH_RATE_PURCHASES=100000/1m").NewOrg(t)
	own := callers(org)
	for _, r := range routes(org) {
		caller := org.Anonymous()
		if len(r.roles) > 0 {
			caller = own[r.roles[0]]
		} else if r.dialect == "hooks" {
			continue // providers' formats, tested with their signatures
		}
		if pathParameter.MatchString(r.path) {
			for _, id := range []string{"not-an-id", "%00", "%ff", "%27%20OR%201=1--", uuid.NewString()} {
				r.assertRefusal(t, r.call(caller, id, JSON{}), 400, 404, 415, 422)
			}
		}
		if !r.hasBody {
			continue
		}
		for _, body := range []string{
			`{"first_name": `, `[]`, `"text"`, `{"first_name": "a\u0000b"}`, "{\"first_name\": \"\x00\"}",
			"{\"first_name\": \"\xff\"}",
			strings.Repeat(`{"a":`, 40) + "1" + strings.Repeat("}", 40),
		} {
			r.assertRefusal(t, r.call(caller, uuid.NewString(), body), 400, 404, 415, 422)
		}
	}

	huge := `{"first_name": "` + strings.Repeat("x", 1<<20) + `"}`
	for _, r := range []route{
		{method: "PUT", path: "/api/v1/customers/profile", dialect: "customer", roles: []string{"customer"}},
		{method: "PUT", path: "/api/mobile/v1/profile/phone", dialect: "mobile", roles: []string{"customer"}},
		{method: "POST", path: "/api/v1/customers", dialect: "admin", roles: []string{"admin"}},
	} {
		caller := own[r.roles[0]]
		r.assertRefusal(t, r.call(caller.With("Expect", "100-continue"), "", huge), 413)
		r.assertRefusal(t, r.call(caller.With("Content-Type", "text/plain"), "", "{}"), 415)
		r.assertRefusal(t, caller.Get(r.path+"/no/such/route"), 404)
		r.assertRefusal(t, caller.Do("TRACE", r.path, nil), 405)
	}
	shadowed := own["customer"].Patch("/api/v1/customers/preferences",
		JSON{}) // the admin API has PATCH /customers/{id}
	route{dialect: "customer"}.assertRefusal(t, shadowed, 405)
	assert.ElementsMatch(t, []string{"GET", "PUT"}, strings.Split(shadowed.Header.Get("Allow"), ", "))
	assert.NotContains(t, org.Kith.Logs.String(), `"level":"ERROR"`)
}

func TestRequestsAreLoggedByIDWithoutTheirQuery(t *testing.T) {
	org := kithtest.NewOrg(t)
	marker := kithtest.Unique()
	id := org.Get("/api/v1/customers?filter[email]=" + marker).Is(200).Header.Get("X-Request-Id")
	org.With("X-Request-Id", marker).Get("/" + marker).Is(404)

	kithtest.Eventually(t, "the log line", func() bool { return strings.Contains(org.Kith.Logs.String(), id) })
	for line := range strings.Lines(org.Kith.Logs.String()) {
		assert.NotContains(t, line, marker)
		if strings.Contains(line, id) {
			assert.Equal(t, `["/api/v1/customers",200,"`+org.OrgID+`"]`, gjson.Get(line, "[route,status,org_id]").Raw)
		}
	}
}
