package admin_test

import (
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/test/kithtest"
)

func ofCustomer(id string) kithtest.Link { return kithtest.To("customer", "customers", id) }

// person adds a customer with an email address of their own, and further attributes.
func person(c kithtest.Client, more ...JSON) string {
	c.T.Helper()
	attributes := JSON{"email": kithtest.Email()}
	for _, m := range more {
		maps.Copy(attributes, m)
	}
	return c.Create("customers", attributes)
}

func many(typ string, ids ...string) JSON {
	data := []JSON{}
	for _, id := range ids {
		data = append(data, JSON{"type": typ, "id": id})
	}
	return JSON{"data": data}
}

// withMany returns a document with one more relationship.
func withMany(document JSON, name string, relationship JSON) JSON {
	document["data"].(JSON)["relationships"].(JSON)[name] = relationship
	return document
}

func TestACustomerReadsBackAsEntered(t *testing.T) {
	org := kithtest.NewOrg(t)
	id := org.TryCreate("customers", JSON{
		"given_name":  "Jane",
		"family_name": "Doe",
		"email":       "Jane+Yoga@example.com",
		"mobile":      "+49 170 1234567",
		"phone":       "044 123 45 67",
		"company":     "Acme Corp",
		"locale":      "de-DE",
		"sex":         "female",
		"birth_date":  "1990-06-15",
		"city":        "Zürich",
		"country":     "Schweiz",
	}).Is(201).Has(JSON{
		"data.attributes.[mobile,phone,company,locale,country]": []string{
			"+491701234567", "+41441234567", "Acme Corp", "de-DE", "CH",
		},
		"data.attributes.custom_entry_map": JSON{}, "data.attributes.tags": []string{},
	}).Text("data.id")
	assert.Equal(t, 1, org.Kith.Count(t, "customers WHERE id = $1 AND language = 'de'", id))
	org.Get("/api/v1/customers/" + person(org.Client)).Has(JSON{"data.attributes.locale": "en"})
	org.Get("/api/v1/customers?filter[email]=jane+yoga@EXAMPLE.com").Has(JSON{"data.#.id": []string{id}})

	org.TryCreate("customers", JSON{"email": "jane+yoga@example.com"}).Is(422).Has(JSON{
		"errors.0.detail": "email already exists", "errors.0.meta.existing_id": id,
	})
	org.TryCreate("customers", JSON{"mobile": "+491701234567"}).Is(422).Has(JSON{
		"errors.0.detail": "mobile already exists",
	})
	org.Update("customers", id, JSON{"phone": "1"}).Is(422).Has(JSON{
		"errors.0.source.pointer": "/data/attributes/phone",
	})
	org.Update("customers", id, JSON{"locale": "not a locale"}).Is(422).Has(JSON{
		"errors.0.source.pointer": "/data/attributes/locale",
	})

	org.Update("customers", id, JSON{"company": nil}).Is(200)
	org.Get("/api/v1/audit-entries?filter[action]=CUSTOMER_UPDATED").Has(JSON{
		"data.#.attributes.before":     []JSON{{"company": "Acme Corp"}},
		"data.0.attributes.after":      JSON{"company": ""},
		"data.0.attributes.actor_kind": "api_key",
	})
}

func TestOneAccountHasARecordInEachOrganisation(t *testing.T) {
	org := kithtest.NewOrg(t)
	other, jane := org.Kith.NewOrg(t), org.SignUp()
	elsewhere := other.SignUp(JSON{"email": jane.Email})
	account := org.Get("/api/v1/customers/" + jane.ID).Text("data.attributes.account_id")
	require.NotEmpty(t, account)
	other.Get("/api/v1/customers?filter[account_id]=" + account).Has(JSON{"data.#.id": []string{elsewhere.ID}})
}

func TestAnInvitationGivesTheRecordALogin(t *testing.T) {
	org := kithtest.NewOrg(t)
	desk, email := org.Staff(actor.FrontDesk), kithtest.Email()
	linkTo := func(address string) string {
		return regexp.MustCompile(`http\S+`).FindString(org.AwaitMessage(address, "/invitation/"))
	}
	id := person(desk.Client, JSON{"given_name": "Jane", "email": email, "invite": true})
	link, form := linkTo(email), org.Anonymous().With("Content-Type", "application/x-www-form-urlencoded")

	org.Anonymous().Get(link).Is(200).Says(`name="password"`)
	form.Post(link, "password="+url.QueryEscape(kithtest.Password)).Is(400).Says("accept_terms")
	form.Post(link, "accept_terms=on&password="+url.QueryEscape(kithtest.Password)).Is(200).Says("ready")
	org.LogIn(email).Is(200).Has(JSON{"customer_id": id})
	assert.NotEmpty(t, org.Get("/api/v1/customers/"+id).Text("data.attributes.email_verified_at"))
	org.Anonymous().Get(link).Is(410)
	desk.TryCreate("invitations", JSON{}, ofCustomer(id)).Is(409)

	accept := func(link string, body JSON) *kithtest.Response {
		maps.Copy(body, JSON{"password": kithtest.Password, "accept_terms": true})
		return org.Anonymous().Post(strings.Replace(link, "/invitation/", "/api/v1/auth/invitations/", 1), body)
	}
	mistyped := kithtest.Email()
	org.Update("customers", person(org.Client, JSON{"email": mistyped, "invite": true}),
		JSON{"email": kithtest.Email()}).Is(200)
	accept(linkTo(mistyped), JSON{}).Is(410)

	phone := kithtest.Phone()
	id = org.Create("customers", JSON{"given_name": "Max", "mobile": phone, "invite": true})
	accept(linkTo(phone), JSON{}).Is(400).Says("email")
	accept(linkTo(phone), JSON{"email": kithtest.Email()}).Is(201).Has(JSON{"customer_id": id})
}

func TestTagsAreFreeUntilTheListIsEnforced(t *testing.T) {
	org := kithtest.NewOrg(t)
	org.Create("tags", JSON{"name": "VIP", "set": "status"})
	org.Create("tags", JSON{"name": "First-timer", "set": "status"})
	org.TryCreate("tags", JSON{"name": "vip"}).Is(422)
	id := person(org.Client, JSON{"tags": []string{"vip", "Café"}})
	org.Update("customers", id, JSON{"tags": []string{"VIP", "First-timer"}}).Is(422).Says("one set")

	org.Update("organisations", org.OrgID, JSON{"tags_enforced": true}).Is(200)
	org.Update("customers", id, JSON{"tags": []string{"Corporate"}}).Is(422).Says("not on it")
	org.Update("customers", id, JSON{"tags": []string{"Café", "first-timer"}}).Is(200).Has(JSON{
		"data.attributes.tags": []string{"Café", "First-timer"},
	})
}

func TestGuestsDependentsAndHouseholds(t *testing.T) {
	org := kithtest.NewOrg(t)
	guest := org.Create("customers", JSON{"kind": "guest", "given_name": "Gus"})
	booking := org.Create("bookings", JSON{
		"starts_at": "2025-01-01T10:00:00Z", "status": "completed",
	}, ofCustomer(guest))
	convert := "/api/v1/customers/" + guest + "/convert"
	org.Post(convert, JSON{}).Is(422).Says("email")
	org.Post(convert+"?include=bookings", JSON{"email": kithtest.Email()}).Is(200).Has(JSON{
		"data.attributes.kind": "customer", "included.#.id": []string{booking},
	})
	org.Post(convert, JSON{}).Is(409)

	name, parent := kithtest.Unique(), person(org.Client)
	child := org.Post("/api/v1/customers", withMany(kithtest.Document("customers", JSON{"given_name": "Kim"}),
		"guardians", many("customers", parent, guest))).
		Is(201).Has(JSON{"data.attributes.kind": "dependent"}).Text("data.id")
	org.Get("/api/v1/customers/" + parent + "/dependents").Has(JSON{"data.#.id": []string{child}})

	household := org.Post("/api/v1/households",
		withMany(kithtest.Document("households", JSON{"name": name}, kithtest.To("head", "customers", parent)),
			"members", many("customers", child, guest))).Is(201).Text("data.id")
	org.Get("/api/v1/customers/" + child + "?include=household.members").Has(JSON{
		"included.#.id": []string{household, guest, parent},
	})
	org.TryCreate("households", JSON{}, kithtest.To("head", "customers", child)).Is(409)

	org.Erase(parent)
	org.Get("/api/v1/households/" + household).Has(JSON{
		"data.relationships.head.data.id": guest, "data.attributes.name": "",
	})
	org.Patch("/api/v1/households/"+household+"?include=members",
		withMany(kithtest.Document("households", JSON{}), "members", many("customers"))).
		Is(200).Has(JSON{"included.#.id": []string{guest}})
}

func TestCodesResolveToCustomers(t *testing.T) {
	org := kithtest.NewOrg(t)
	id := person(org.Client)
	owner := kithtest.To("identifiable", "customers", id)
	code := org.Create("model-identifiers", JSON{"code": "MEMBER-12345", "type": "custom"}, owner)
	org.TryCreate("model-identifiers", JSON{"code": "MEMBER-12345"}, owner).Is(422).Says("code already exists")
	org.Get("/api/v1/customers/" + id + "/model-identifiers").Has(JSON{
		"data.#.attributes.code": []string{"MEMBER-12345"},
	})

	const resolve = "/api/v1/customers/resolve-code?code="
	org.Get(resolve + "MEMBER-12345").Is(200).Has(JSON{"data.id": id})
	org.Get(resolve + id).Is(200).Has(JSON{"data.id": id})
	org.Kith.NewOrg(t).Get(resolve + "MEMBER-12345").Is(404).Says("code not found")
	org.Delete("/api/v1/model-identifiers/"+code, nil).Is(204)
	org.Get(resolve + "MEMBER-12345").Is(404)
}

func TestRemovalFromACommunityTakesABearerToken(t *testing.T) {
	org := kithtest.NewOrg(t)
	id, runners := person(org.Client), org.Create("communities", JSON{"name": "Runners"})
	org.Create("community-memberships", JSON{}, ofCustomer(id), kithtest.To("community", "communities", runners))
	remove := "/api/v1/customers/" + id + "/remove-from-community?community_id="

	org.Anonymous().With("Cookie", "token="+org.Token).Get(remove + runners).Is(401)
	org.Get(remove + uuid.NewString()).Is(404)
	org.Get("/api/v1/customers?filter[community]=" + runners).Has(JSON{"data.#.id": []string{id}})
	for range 2 {
		org.Get(remove + runners + "&include=communities").Is(200).Has(JSON{
			"data.relationships.communities.data": []string{},
		})
	}
}

func TestGeocodingIsOffUnlessConfigured(t *testing.T) {
	off := kithtest.NewOrg(t)
	off.Post("/api/v1/customers/"+person(off.Client, JSON{"city": "Bern"})+"/geocode", nil).Is(422).
		Says("KITH_NOMINATIM_URL")

	mock := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch query := r.URL.Query(); {
		case r.URL.Path == "/search" && query.Get("street") == "Marktgasse 1" && query.Get("countrycodes") == "ch" &&
			query.Get("format") == "jsonv2":
			fmt.Fprint(w, `[{"lat": "46.948", "lon": "7.447"}]`)
		case r.URL.Path == "/search" && query.Get("city") == "Nowhere":
			fmt.Fprint(w, `[]`)
		case r.URL.Path == "/search":
			w.WriteHeader(http.StatusBadGateway)
		case query.Get("words") == "filled.count.soap" && r.Header.Get("X-Api-Key") == "key":
			fmt.Fprint(w, `{"coordinates": {"lat": 51.5, "lng": -0.19}}`)
		default:
			w.WriteHeader(http.StatusBadRequest)
			fmt.Fprint(w, `{"error": {"code": "BadWords"}}`)
		}
	}))
	defer mock.Close()
	org := kithtest.Start(t, "KITH_NOMINATIM_URL="+mock.URL, "KITH_WHAT3WORDS_URL="+mock.URL, "KITH_WHAT3WORDS_KEY=key",
		"KITH_RATE_GEOCODING=5/1h").NewOrg(t)
	id := person(org.Client, JSON{"street": "Marktgasse 1", "city": "Bern", "country": "CH"})
	path := "/api/v1/customers/" + id + "/geocode"
	org.Post(path, nil).Is(200).Has(JSON{"data.attributes.[latitude,longitude]": []float64{46.948, 7.447}})
	org.Post(path, JSON{"words": "///filled.count.soap"}).Is(200).Has(JSON{"data.attributes.latitude": 51.5})
	org.Post(path, JSON{"words": "no.such.place"}).Is(422)

	org.Update("customers", id, JSON{"street": "", "city": "Nowhere"}).Has(JSON{"data.attributes.latitude": nil})
	org.Post(path, nil).Is(422).Says("does not know")
	org.Update("customers", id, JSON{"city": "Outageville"})
	org.Post(path, nil).Is(503)
	org.Post(path, nil).Is(429)
	assert.NotContains(t, org.Kith.Logs.String(), "Outageville")
}
