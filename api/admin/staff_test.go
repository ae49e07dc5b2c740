package admin_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/test/kithtest"
)

func TestARoleChangeOrDeactivationHoldsOnTheNextRequest(t *testing.T) {
	org := kithtest.NewOrg(t)
	member := org.Staff(actor.Manager)
	member.Get("/api/v1/customers").Is(200)
	org.Update("staff", member.ID, JSON{"role": "instructor"}).Is(200)
	member.Get("/api/v1/customers").Is(403)
	org.Update("staff", member.ID, JSON{"active": false}).Is(200)
	member.Get("/api/v1/services").Is(401)
	org.Anonymous().Post("/api/v1/auth/staff/login", JSON{"email": member.Email, "password": kithtest.Password}).Is(401)
	assert.NotContains(t, org.Get("/api/v1/staff").Body+org.Get("/api/v1/audit-entries").Body, "$2a$")
}

func TestTheLastAdminStays(t *testing.T) {
	org := kithtest.NewOrg(t)
	first := org.Anonymous().Post("/api/v1/auth/staff/login",
		JSON{"email": org.Credentials.AdminEmail, "password": org.Credentials.AdminPassword}).Is(200).Text("staff_id")
	org.Update("staff", first, JSON{"role": "manager"}).Is(409)
	org.Staff(actor.Admin)
	org.Update("staff", first, JSON{"role": "manager"}).Is(200)
}

func TestAPIKeysAreShownOnceHashedAndRevocable(t *testing.T) {
	org := kithtest.NewOrg(t)
	created := org.TryCreate("api-keys", JSON{"name": "Till", "role": "front_desk"}).Is(201)
	secret := created.Text("data.attributes.secret")
	till := org.As(secret)
	till.Get("/api/v1/customers").Is(200)
	till.Get("/api/v1/api-keys").Is(403)
	assert.NotContains(t, org.Get("/api/v1/api-keys").Body, secret)
	assert.Zero(t, org.Kith.Count(t, "api_keys k WHERE position($1 IN k::text || encode(hash, 'escape')) > 0", secret))

	org.Delete("/api/v1/api-keys/"+created.Text("data.id"), nil).Is(204)
	till.Get("/api/v1/customers").Is(401)
}

func TestStaffSeeTheCustomersOfTheirLocations(t *testing.T) {
	org := kithtest.NewOrg(t)
	north, south := org.Create("outlets", JSON{"name": "North"}), org.Create("outlets", JSON{"name": "South"})
	desk := org.Staff(actor.FrontDesk, north)
	ours := desk.Create("customers", JSON{"email": kithtest.Email()})
	everyones := org.Create("customers", JSON{"email": kithtest.Email()})
	theirs := org.Create("customers", JSON{"email": kithtest.Email(), "outlet_ids": []string{south}})
	payment := org.Create("payments", JSON{"amount": 100}, kithtest.To("customer", "customers", theirs))

	desk.Get("/api/v1/customers").Has(JSON{"data.#.id": []string{ours, everyones}})
	desk.Update("customers", theirs, JSON{"given_name": "X"}).Is(404)
	desk.Get("/api/v1/payments/" + payment).Is(404)
	desk.TryCreate("payments", JSON{"amount": 100}, kithtest.To("customer", "customers", theirs)).Is(404)
	org.Staff(actor.Manager, south).Get("/api/v1/customers").Has(JSON{"data.#.id": []string{everyones, theirs}})
}
