package transfer_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/test/kithtest"
)

func TestKithsOwnExportImportsUnchanged(t *testing.T) {
	source := kithtest.NewOrg(t)
	fields := []JSON{
		{
			"label": "Company",
			"type":  "text",
		},
		{"label": "Since", "type": "date"},
		{"label": "Weight", "type": "number"},
		{"label": "Story", "type": "textarea"},
		{
			"label":   "Styles",
			"type":    "multiselect",
			"options": []string{"Yin, slow", "Flow"},
		},
		{"label": "Photos", "type": "checkbox"},
	}
	values := JSON{}
	for i, value := range []any{"@home", "2031-02-03", -5.5, "Two\nlines", []string{"Yin, slow", "Flow"}, false} {
		values[source.Create("custom-fields", fields[i])] = JSON{"value": value}
	}
	source.Import(list(
		"first_name,last_name,email,phone,landline,company,birth_date,gender,language,street,postal_code,"+
			"city,state,country,external_id,kind,tags,newsletter,consent_time",
		`=1+1,Keller,keller@example.com,+491701234567,+41441234567,"A, B & Co",1990-03-04,other,de-DE,`+
			`"Weg 1`+"\n"+`c/o 't Hart",01067,Dresden,SN,DE,007,,"VIP, early bird",yes,2024-03-01T10:00:00Z`,
		"-Zoë,Null,,+41791000001,,,,,es,,,,,,,,,no,2023-01-01T00:00:00Z",
		"Kim,,,,,,2020-01-02,,fr,,,,,,,dependent",
	), nil).
		Has(counts(3, 0, 0, 0, 0))
	source.Update("customers", source.Get("/api/v1/customers").Text("data.0.id"), JSON{"custom_entry_map": values}).
		Is(200)
	const columns = `first_name, last_name, email, phone, landline, company, birth_date, gender, language, locale,
		street, postal_code, city, state, country,
		external_id, kind, tags,
		(SELECT jsonb_object_agg(key, custom_values -> f.id::text)
			FROM custom_fields f WHERE f.org_id = customers.org_id) AS custom,
		(SELECT jsonb_agg(ROW(purpose, granted, decided_at))
			FROM consents WHERE customer_id = customers.id) AS consents`

	for _, format := range []string{"csv", "xlsx"} {
		file, target := source.Export(JSON{"type": "customers", "format": format}), source.Kith.NewOrg(t)
		for _, field := range fields {
			target.Create("custom-fields", field)
		}
		target.Import(file, nil).Has(counts(3, 0, 0, 0, 0))
		assert.JSONEq(t, stored(source, columns), stored(target, columns), format)
		target.Import(file, JSON{"mode": "overwrite"}).Has(counts(0, 0, 3, 0, 0))
	}
}
