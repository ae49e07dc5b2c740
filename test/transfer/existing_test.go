package transfer_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/test/kithtest"
)

func list(lines ...string) []byte { return []byte(strings.Join(lines, "\n")) }

func TestModesForExistingCustomers(t *testing.T) {
	file := list(
		"email,first_name,last_name,company,street,city,tags",
		"jane@example.com,Janet,,Acme,Seestrasse 1,Bern,new",
	)
	for mode, want := range map[string]string{
		"skip": `{"first_name": "Jane", "last_name": "Doe", "company": "",
			"street": "", "city": "Basel", "tags": ["old"]}`,
		"fill": `{"first_name": "Jane", "last_name": "Doe", "company": "Acme",
			"street": "", "city": "Basel", "tags": ["old", "new"]}`,
		"overwrite": `{"first_name": "Janet", "last_name": "Doe", "company": "Acme",
			"street": "Seestrasse 1", "city": "Bern", "tags": ["old", "new"]}`,
	} {
		t.Run(mode, func(t *testing.T) {
			org := kithtest.NewOrg(t)
			org.Import(list("email,first_name,last_name,city,tags", "jane@example.com,Jane,Doe,Basel,old"), nil)
			id := org.Get("/api/v1/customers").Text("data.0.id")

			org.Import(file, JSON{"mode": mode}).
				Report().
				Has(JSON{"notes.0.customer_id": id, "notes.0.matched_by": "email"})
			assert.JSONEq(t, "["+want+"]", stored(org, "first_name, last_name, company, street, city, tags"))
			org.Import(file, JSON{"mode": mode}).Has(counts(0, 0, 1, 0, 0))

			trail := org.Get("/api/v1/customers/" + id + "/audit-entries?sort=created_at").Has(JSON{
				"data.0.attributes.action": "CUSTOMER_IMPORTED", "data.0.attributes.actor_kind": "api_key",
				"data.0.attributes.after.first_name": "Jane", "data.0.attributes.details.line": 2,
			})
			if mode != "skip" {
				trail.Has(
					JSON{
						"data.#":                           2,
						"data.1.attributes.before.company": "",
						"data.1.attributes.after.company":  "Acme",
					},
				)
			}
		})
	}
}

func TestRowsThatClashWithCustomersSayWithWhom(t *testing.T) {
	org := kithtest.NewOrg(t)
	org.Create("customers", JSON{"email": "a@example.com", "mobile": "+41791000001", "external_id": "1"})
	second := org.Create(
		"customers",
		JSON{"mobile": "+41791000002", "given_name": "Zoë", "family_name": "Müller", "birth_date": "1990-05-15"},
	)
	org.Import(list("email,phone,external_id,first_name,last_name,birth_date",
		"a@example.com,079 100 00 02",
		"a@example.com,,2",
		"a@example.com",
		",079 100 00 01",
		"z@example.com,,,Muller,Zoe,15.05.1990",
	), JSON{"mode": "overwrite"}).Report().Has(JSON{
		"notes.#.outcome":     []string{"error", "error", "skipped", "duplicate", "created"},
		"notes.0.customer_id": second,
		"notes.3.other_line":  4,
		"notes.4.customer_id": second,
		"notes.4.matched_by":  "name_and_birth_date",
	})
}

func TestWhatChangesAfterTheDryRunIsRespected(t *testing.T) {
	org := kithtest.NewOrg(t)
	i := org.DryRun(list("email", "a@example.com", "b@example.com", "c@example.com"), nil)
	org.Create("customers", JSON{"email": "b@example.com", "given_name": "Meanwhile"})

	i.Commit().Has(JSON{"data.attributes.committed.created": 2, "data.attributes.committed.skipped": 1})
	i.Report().Has(JSON{"notes.#.line": []int{3}})
	org.Get("/api/v1/customers?filter[email]=b@example.com").
		Has(JSON{"data.#.attributes.given_name": []string{"Meanwhile"}})
}

func TestConsentComesWithItsProofAndNeverOverridesALaterOptOut(t *testing.T) {
	org := kithtest.NewOrg(t)
	declined, silent := org.SignUp(JSON{"marketing_consent": false}), org.SignUp()
	undated := org.SignUp(JSON{"marketing_consent": false})
	for _, c := range []*kithtest.Customer{declined, silent, undated} {
		org.Verify(c, c.Email) // or the import would log them out
	}
	file := list("email,newsletter,consent_time,consent_source,consent_ip,consent_version",
		declined.Email+",yes,2024-03-01 10:00,,,",
		silent.Email+",yes,2024-03-01 10:00,Website form,192.0.2.7,v3",
		undated.Email+",yes,,,,",
		"new@example.com,ja,,,,",
	)
	org.Import(file, JSON{"mode": "overwrite"}).Has(counts(1, 1, 2, 0, 0))

	for c, granted := range map[*kithtest.Customer]bool{declined: false, silent: true, undated: false} {
		c.Get("/api/v1/customers/preferences").Has(JSON{"marketing_consent": granted})
	}
	org.Get("/api/v1/customers/" + silent.ID + "/consents?filter[purpose]=marketing").Has(JSON{
		"data.0.attributes.decided_at": "2024-03-01T09:00:00Z",
		"data.0.attributes.version":    "v3",
		"data.0.attributes.source":     "import",
		"data.0.attributes.proof":      JSON{"ip": "192.0.2.7", "source": "Website form"},
	})

	silent.Put("/api/v1/customers/consent", JSON{"marketing_consent": false}).Is(200)
	org.Import(file, JSON{"mode": "overwrite"}).Has(counts(0, 0, 4, 0, 0))
	assert.Zero(t, org.Kith.Count(t, "messages WHERE org_id = $1 AND template <> 'verification_code'", org.OrgID),
		"nobody is greeted unasked")
}

func TestNewCustomersAreWelcomedWhenAsked(t *testing.T) {
	org := kithtest.NewOrg(t)
	known := org.SignUp()
	i := org.Import(
		list("email,first_name,language,phone", "new@example.com,Zoë,de", known.Email, ",Tom,,079 100 00 01"),
		JSON{"send_welcome": true},
	)

	org.Kith.AwaitWorkflow(t, "DeliverBatch-"+i.ID)
	org.AwaitMessage("new@example.com", "Guten Tag Zoë")
	assert.Equal(t, 1, org.Kith.Count(t, "messages WHERE org_id = $1", org.OrgID))
}
func TestCustomFields(t *testing.T) {
	org := kithtest.NewOrg(t)
	ids := map[string]string{}
	for _, field := range []JSON{
		{"label": "Locker", "type": "text", "unique": true}, {"label": "Joined", "type": "date"},
		{"label": "Weight", "type": "number"},
		{"label": "Styles", "type": "multiselect", "options": []string{"Yin", "Flow"}},
		{"label": "Photos OK", "type": "checkbox"},
	} {
		ids[field["label"].(string)] = "data.0.attributes.custom_entry_map." + org.Create(
			"custom-fields",
			field,
		) + ".value"
	}
	org.Import(list("E-Mail;locker;Joined;Weight;Styles;Fotos",
		"a@example.com;007;31.01.2024;61,5;yin, Flow;ja",
		"b@example.com;007",
		"c@example.com;;;;Boxing",
	), JSON{"mapping": JSON{"Fotos": "custom:photos_ok"}}).Report().Has(JSON{
		"notes.#.column": []string{"locker", "Styles"},
	})
	org.Get("/api/v1/customers").Has(JSON{
		ids["Locker"]:    "007",
		ids["Joined"]:    "2024-01-31",
		ids["Weight"]:    61.5,
		ids["Styles"]:    []string{"Yin", "Flow"},
		ids["Photos OK"]: true,
	})
	org.DryRun(list("email,Locker", "d@example.com,007"), nil).Report().Says("another customer has it")
}
