package admin_test

import (
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/test/kithtest"
)

func entries(values JSON) JSON {
	all := JSON{}
	for field, value := range values {
		all[field] = JSON{"value": value}
	}
	return JSON{"custom_entry_map": all}
}

func TestCustomFieldsOfEveryType(t *testing.T) {
	org := kithtest.NewOrg(t)
	options := []any{JSON{"key": "gold", "label": "Gold"}, "Yoga"}
	fields, given := map[string]string{}, JSON{}
	for typ, value := range (JSON{
		"text":        "12345",
		"textarea":    "a\nb",
		"number":      "42",
		"select":      "Gold",
		"multiselect": []string{"gold", "Yoga"},
		"checkbox":    "0",
		"date":        "1990-06-15",
	}) {
		fields[typ] = org.Create("custom-fields", JSON{"label": "A " + typ, "type": typ, "options": options})
		given[fields[typ]] = value
	}
	id, other := person(org.Client, entries(given)), person(org.Client, entries(JSON{"a_number": 9}))
	path := "/api/v1/customers/" + id
	of := func(typ string) string { return "data.attributes.custom_entry_map." + fields[typ] }
	stored := org.Get(path).Has(JSON{
		of("select"): JSON{
			"value": "gold", "label": "A select", "formatted_value": "Gold", "type": "select",
		},
		of("multiselect") + ".formatted_value": "Gold, Yoga",
		of("number") + ".value":                42,
		of("checkbox") + ".value":              false,
	})
	org.Patch(path, stored.Body).Is(200)

	included := org.Get(path + "?include=custom_entries,custom_entries.field").Is(200).Has(JSON{
		"data.relationships.custom_entries.data.#": 7, "included.#": 14,
	})
	org.Get("/api/v1/custom-entries/" + included.Text("included.0.id")).Is(200).Has(JSON{
		"data.relationships.customer.data.id": id,
	})
	org.Get(path + "/custom-entries").Has(JSON{"data.#": 7})

	for filter, want := range map[string][]string{
		"[" + fields["select"] +
			"]=Gold": {id},
		"[a_multiselect]=Yoga":    {id},
		"[a_number][gt]=10":       {id},
		"[a_number][lte]=42":      {id, other},
		"[a_checkbox]=0":          {id},
		"[a_date][lt]=1990-01-01": {},
		"[a_text]=12345":          {id},
		"[a_text][contains]=234":  {id},
		"[a_text][contains]=%25":  {},
		"[a_date][present]=false": {other},
	} {
		org.Get("/api/v1/customers?filter[custom_fields]" + filter).Is(200).Has(JSON{"data.#.id": want})
	}
	org.Get("/api/v1/customers?filter[custom_fields][nothing]=1").Is(400)

	org.Update("customers", id, entries(JSON{fields["text"]: "new", fields["date"]: "soon"})).Is(422).
		Has(JSON{"errors.0.source.pointer": "/data/attributes/custom_entry_map/" + fields["date"]})
	org.Update("customers", id, entries(JSON{uuid.NewString(): "x"})).Is(422)
	org.Update("customers", id, JSON{"given_name": "Jane"}).Has(JSON{
		of("text") + ".value": "12345", of("date") + ".value": "1990-06-15",
	})
	org.Update("customers", id, entries(JSON{fields["text"]: "new"})).Has(JSON{
		"data.attributes.custom_entry_map.@keys": []string{fields["text"]},
	})
	org.Update("customers", id, entries(JSON{})).Has(JSON{"data.attributes.custom_entry_map": JSON{}})
}

func TestEditsOfAFieldAreVersionedAndKeepItsValues(t *testing.T) {
	org := kithtest.NewOrg(t)
	field := org.Create("custom-fields", JSON{"label": "Member Number", "type": "text"})
	value := "data.attributes.custom_entry_map." + field + ".value"
	id, twin := person(org.Client, entries(JSON{field: "A-1"})), person(org.Client, entries(JSON{field: "a-1"}))

	org.Update("custom-fields", field, JSON{"unique": true}).Is(422).Says("same value")
	org.Update("customers", twin, entries(JSON{})).Is(200)
	org.Update("custom-fields", field, JSON{"unique": true, "required": true, "pattern": `^[Aa]-\d$`}).Is(200)
	org.TryCreate("customers", JSON{"email": kithtest.Email()}).Is(422).Says("Member Number is required")
	org.Update("customers", twin, entries(JSON{field: "B-1"})).Is(422).Says("pattern")
	org.Update("customers", twin, entries(JSON{field: "a-1"})).Is(409)
	assert.Equal(t, map[int]int{201: 1, 409: 3}, kithtest.AtOnce(4, func(int) *kithtest.Response {
		return org.TryCreate("customers", JSON{
			"email": kithtest.Email(), "custom_entry_map": JSON{field: JSON{"value": "A-2"}},
		})
	}))

	org.Delete("/api/v1/custom-fields/"+field, nil).Is(204)
	org.Update("customers", id, entries(JSON{})).Is(200).Has(JSON{"data.attributes.custom_entry_map": JSON{}})
	assert.Equal(t, field, org.Create("custom-fields", JSON{
		"key": "member_number", "label": "Number", "type": "number", "default": 0,
	}))
	org.Update("customers", id, entries(JSON{field: "A-1"})).Is(200).Has(JSON{value: "A-1"})
	org.Get("/api/v1/customers/" + org.SignUp().ID).Has(JSON{value: 0})
	org.Get("/api/v1/custom-field-versions").Has(JSON{
		"data.#.attributes.version":        []string{"v1.0.4", "v1.0.3", "v1.0.2", "v1.0.1"},
		"data.#.attributes.active":         []bool{true, false, false, false},
		"data.#.attributes.fields.#.label": [][]string{{"Number"}, {}, {"Member Number"}, {"Member Number"}},
	})
}
