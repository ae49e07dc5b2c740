package rest

import (
	"cmp"
	"encoding/json"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"
)

// examples are by a property's name, so that it has the same one in every dialect.
var examples = map[string]string{
	"email":         "jane@example.com",
	"phone":         "+41791234567",
	"first_name":    "Jane",
	"last_name":     "Doe",
	"given_name":    "Jane",
	"family_name":   "Doe",
	"mobile":        "+41791234567",
	"full_name":     "Jane Doe",
	"password":      "correct horse",
	"otp":           "493027",
	"birth_date":    "1990-05-15",
	"date_of_birth": "1990-05-15",
	"street":        "Seestrasse 12",
	"postal_code":   "8002",
	"city":          "Zürich",
	"country":       "CH",
	"currency":      "CHF",
	"language":      "de",
	"locale":        "de-CH",
	"timezone":      "Europe/Zurich",
	"external_id":   "10482",
	"iban":          "CH9300762011623852957",
}

func exampleOf(name string, property *huma.Schema) string {
	switch {
	case property.Type != huma.TypeString || len(property.Enum) > 0:
		return ""
	case property.Format == "uuid" || name == "id":
		return "019b3a6e-5c40-7d12-9a3f-6c1e8f20b7d4"
	case property.Format == "date-time":
		return "2027-01-15T09:30:00Z"
	case strings.HasSuffix(name, "_on"):
		return "2027-01-15"
	}
	return examples[strings.TrimPrefix(name, "new_")]
}

// Document returns the OpenAPI document of all routes, as it is served. It works on copies of the
// schemas, because the originals check requests.
func (r *Router) Document() ([]byte, error) {
	document, components := *r.OpenAPI(), *r.OpenAPI().Components
	originals := components.Schemas
	document.Components, components.Schemas = &components, huma.NewMapRegistry(schemaPrefix, schemaName)
	for name, original := range originals.Map() {
		components.Schemas.Map()[name] = Describe(*original, originals.TypeFromRef(schemaPrefix+name))
	}
	return json.Marshal(&document)
}

// Describe completes the schema of a type with examples, and with the nulls that its values can hold.
func Describe(schema huma.Schema, t reflect.Type) *huma.Schema {
	nullable := nullableFields(t)
	schema.Properties = maps.Clone(schema.Properties)
	for name, property := range schema.Properties {
		schema.Properties[name] = describeProperty(name, *property, nullable[name])
	}
	return &schema
}

func describeProperty(name string, property huma.Schema, nullable bool) *huma.Schema {
	if example := exampleOf(name, &property); example != "" && len(property.Examples) == 0 {
		property.Examples = []any{example}
	}
	if nullable && property.Ref != "" {
		return &huma.Schema{
			Description: property.Description, AnyOf: []*huma.Schema{{Ref: property.Ref}, {Type: "null"}},
		}
	}
	property.Nullable = property.Nullable || nullable && property.Type != ""
	if property.Nullable && len(property.Enum) > 0 && !slices.Contains(property.Enum, nil) {
		property.Enum = append(slices.Clone(property.Enum), nil)
	}
	return &property
}

// nullableFields names the properties that encoding/json can write as null. Huma knows only the scalar ones.
func nullableFields(t reflect.Type) map[string]bool {
	nullable := map[string]bool{}
	for t != nil && t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t == nil || t.Kind() != reflect.Struct {
		return nullable
	}
	for _, field := range reflect.VisibleFields(t) {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		canBeNil := field.Type.Kind() == reflect.Pointer || field.Type.Kind() == reflect.Map
		if canBeNil && !strings.Contains(options, "omit") && field.Tag.Get("nullable") != "false" {
			nullable[cmp.Or(name, field.Name)] = true
		}
	}
	return nullable
}
