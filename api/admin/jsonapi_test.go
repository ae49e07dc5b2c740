package admin_test

import (
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/test/kithtest"
)

func TestCursorsVisitEveryRowOnceInAnyOrder(t *testing.T) {
	org := kithtest.NewOrg(t)
	var ids []string
	for _, name := range []string{"b", "a", `"b", {x}`, "B", "c", "a"} {
		ids = append(ids, org.Create("services", JSON{"name": name}))
	}
	for sort, order := range map[string][]int{
		"created_at":       {0, 1, 2, 3, 4, 5},
		"-created_at":      {5, 4, 3, 2, 1, 0},
		"name":             {2, 1, 5, 0, 3, 4},
		"-name,created_at": {4, 0, 3, 1, 5, 2},
	} {
		var visited []int
		for next := "/api/v1/services?page[size]=1&page[total]=true&sort=" + sort; next != ""; {
			page := org.Get(next).Is(200).Has(JSON{"meta.total": 6})
			visited, next = append(visited, slices.Index(ids, page.Text("data.0.id"))), page.Text("links.next")
		}
		assert.Equal(t, order, visited, sort)
	}
}

func TestIncludesAndSparseFields(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	outlet := org.Create("outlets", JSON{"name": "North", "external_id": "n-1"})
	first := org.Create("bookings", JSON{"starts_at": "2025-01-01T10:00:00Z"}, jane.Link(),
		kithtest.To("outlet", "outlets", "n-1"))
	second := org.Create("bookings", JSON{"starts_at": "2025-02-01T10:00:00Z"}, jane.Link())

	response := org.Get(
		"/api/v1/bookings?include=customer.bookings.outlet&fields[customers]=email,bookings&filter[starts_at][gte]=2025-01-15",
	).Is(200).Has(JSON{
		"data.#.id": []string{second}, "data.0.relationships.outlet.data": nil,
		"included.#.id": []string{jane.ID, first, outlet}, "included.0.attributes": JSON{"email": jane.Email},
		"included.0.relationships.bookings.data.#.id": []string{first, second},
	})
	assert.Equal(t, "application/vnd.api+json", response.Header.Get("Content-Type"))
	org.Get("/api/v1/bookings?filter[outlet]=n-1").Has(JSON{"data.#.id": []string{first}})
	org.Get("/api/v1/bookings/" + first + "/outlet").Has(JSON{"data.id": outlet})
	org.Get("/api/v1/bookings/" + second + "/outlet").Is(200).Has(JSON{"data": nil})
	org.Staff(actor.FrontDesk).Get("/api/v1/customers?include=audit_entries").Is(403)
}

func TestBadParametersAreNamed(t *testing.T) {
	org := kithtest.NewOrg(t)
	for parameter, value := range map[string]string{
		"include":           "nothing",
		"sort":              "id;DROP",
		"filter[nothing]":   "1",
		"filter[customer]":  "x",
		"filter[starts_at]": "soon",
		"fields[bookings]":  "nothing",
		"page[size]":        "201",
		"page[after]":       "AAAA",
		"page[number]":      "2",
	} {
		org.Get("/api/v1/bookings?" + parameter + "=" + url.QueryEscape(value)).Is(400).Has(JSON{
			"errors.0.source.parameter": parameter,
		})
	}
}

func TestBadDocumentsArePointedAt(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	at := func(pointer string) JSON { return JSON{"errors.0.source.pointer": pointer} }

	org.TryCreate("customers", JSON{"email": strings.ToUpper(jane.Email)}).Is(422).Has(at("/data/attributes/email")).
		Says("email already exists")
	org.TryCreate("customers", JSON{"mobile": "12"}).Is(422).Has(at("/data/attributes/mobile"))
	org.TryCreate("customers", JSON{"given_name": 5}).Is(422).Has(at("/data/attributes/given_name"))
	org.TryCreate("customers", JSON{"emial": "x"}).Is(422).Has(at("/data/attributes/emial"))
	org.TryCreate("payments", JSON{"amount": 1}).Is(422).Has(at("/data/relationships/customer"))
	org.TryCreate("payments", JSON{"amount": 1.5}, jane.Link()).Is(422).Has(at("/data/attributes/amount"))
	org.TryCreate("payments", JSON{"amount": 1}, org.Kith.NewOrg(t).SignUp().Link()).Is(404).
		Has(at("/data/relationships/customer"))
	org.Post("/api/v1/outlets", kithtest.Document("services", JSON{"name": "x"})).Is(409).Has(at("/data/type"))

	path := "/api/v1/customers/" + jane.ID
	org.With("Content-Type", "application/vnd.api+json").Patch(path, org.Get(path).Body).Is(200)
	org.Update("customers", jane.ID, JSON{"bookings": org.Get(path).Get("data.relationships.bookings").Value()}).Is(200)
	org.Update("customers", jane.ID, JSON{"bookings": []string{}}).Is(422)
	org.Post("/api/v1/custom-fields", kithtest.Document("customFields", JSON{"label": "x", "type": "text"})).Is(201)
}

func TestAnIdempotencyKeyWritesOnce(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane, keyed := org.SignUp(), org.With("Idempotency-Key", "once")
	keyed.TryCreate("payments", JSON{"amount": 0}, jane.Link()).Is(422)

	statuses := kithtest.AtOnce(10, func(int) *kithtest.Response {
		return keyed.TryCreate("payments", JSON{"amount": 100}, jane.Link())
	})
	assert.Equal(t, map[int]int{201: 10}, statuses)
	keyed.TryCreate("payments", JSON{"amount": 200}, jane.Link()).Is(422).Says("Idempotency-Key")
	org.Get("/api/v1/payments").Has(JSON{"data.#.attributes.amount": []int{100}})
}
