package admin_test

import (
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/test/kithtest"
)

func TestAnInstructorSeesTheirOwnRosterAndNothingElse(t *testing.T) {
	org := kithtest.NewOrg(t)
	teacher, colleague := org.Staff(actor.Instructor), org.Staff(actor.Instructor)
	zoe := person(org.Client, JSON{"given_name": "Zoë", "family_name": "Müller"})
	org.Create("health-records", JSON{"injury_flag": true, "medical_notes": "torn ligament"}, ofCustomer(zoe))
	org.Create("notes", JSON{"body": "owes money"}, ofCustomer(zoe))
	org.Create("notes", JSON{"body": "no jumps", "visibility": "instructor_visible"}, ofCustomer(zoe))
	class := org.Create("classes", JSON{"starts_at": "2025-01-01T10:00:00Z", "ends_at": "2025-01-01T11:00:00Z"},
		kithtest.To("service", "services", org.Create("services", JSON{"name": "Yin"})),
		kithtest.To("instructor", "staff", teacher.ID))
	booking := org.Create("bookings", JSON{
		"starts_at": "2025-01-01T10:00:00Z", "status": "checked_in",
	}, ofCustomer(zoe))
	org.Kith.Exec(t, "UPDATE bookings SET class_id = $1 WHERE id = $2", class, booking)

	roster := "/api/v1/classes/" + class + "/roster"
	teacher.Get(roster).Is(200).Has(JSON{"data.#.attributes": []JSON{{
		"name":        "Zoë Müller",
		"status":      "checked_in",
		"injury_flag": true,
		"notes":       []string{"no jumps"},
		"starts_at":   "2025-01-01T10:00:00Z",
	}}})
	teacher.Get("/api/v1/roster-entries?filter[search]=muller").Has(JSON{"data.#.id": []string{booking}})
	for _, path := range []string{
		roster, "/api/v1/roster-entries?filter[search]=muller", "/api/v1/classes?include=roster",
	} {
		assert.NotContains(t, colleague.Get(path).Is(200).Body, booking)
	}
	colleague.Get("/api/v1/roster-entries/" + booking).Is(404)

	// Below the routes too, which refuse an instructor anyway.
	who := actor.Actor{OrgID: org.Credentials.OrgID, Role: actor.Instructor, ID: uuid.MustParse(teacher.ID)}
	visible := kithtest.Query[string](
		t,
		org.Kith,
		`SELECT table_name::text FROM information_schema.columns WHERE table_schema = 'public' AND column_name = 'customer_id' AND table_name <> 'sessions'`,
	)
	for _, from := range append(visible, "customers", "search_customers('muller', '{muller}', '', '', NULL)") {
		count, err := postgres.Get(actor.With(t.Context(), who), org.Kith.App.DB, func(tx *postgres.Tx) (int64, error) {
			return postgres.Value[int64](tx.Raw("SELECT count(*) FROM " + from))
		})
		assert.True(t, err == nil || fault.Has(err, fault.Forbidden), from)
		assert.Zero(t, count, from)
	}

	org.Update("classes", class, JSON{}, kithtest.To("instructor", "staff", colleague.ID)).Is(200)
	teacher.Get(roster).Has(JSON{"data": []string{}})
	colleague.Get(roster).Has(JSON{"data.#": 1})
}

func TestStaffOfOneLocationFindOnlyItsCustomers(t *testing.T) {
	org := kithtest.NewOrg(t)
	north, south := org.Create("outlets", JSON{"name": "North"}), org.Create("outlets", JSON{"name": "South"})
	desk, email := org.Staff(actor.FrontDesk, north), kithtest.Email()
	here := person(desk.Client, JSON{"family_name": "Keller"})
	there := person(org.Client, JSON{"family_name": "Keller", "email": email, "outlet_ids": []string{south}})
	org.Create("guardianships", JSON{}, kithtest.To("guardian", "customers", here),
		kithtest.To("dependent", "customers", there))
	org.Create("model-identifiers", JSON{"code": "S-1"}, kithtest.To("identifiable", "customers", there))
	org.Create("notes", JSON{"body": "south"}, ofCustomer(there))
	file := upload(org.Client, there, JSON{"filename": "a"}, "south")

	assert.Equal(t, []string{here}, search(desk.Client, "keller"))
	assert.Empty(t, search(desk.Client, email))
	desk.Get("/api/v1/customers/" + here + "?include=dependents").Has(JSON{
		"data.relationships.dependents.data": []string{},
	})
	desk.Get("/api/v1/notes").Has(JSON{"data": []string{}})
	for _, path := range []string{
		"customers/" + there, "customers/resolve-code?code=S-1", "documents/" + file + "/content",
	} {
		desk.Get("/api/v1/" + path).Is(404)
	}
	assert.NotContains(t, desk.TryCreate("customers", JSON{"email": email}).Is(422).Body, there)
}
