package admin

import (
	"encoding/json"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

type customValue struct {
	Value json.RawMessage `json:"value"`
}

type customEntry struct {
	Value          json.RawMessage  `json:"value"`
	Label          string           `json:"label"`
	FormattedValue string           `json:"formatted_value"`
	Type           customfield.Type `json:"type"`
}

func customEntryMap(tx *postgres.Tx, values customfield.Values) (map[string]customEntry, error) {
	entries := map[string]customEntry{}
	if len(values) == 0 {
		return entries, nil
	}
	fields, err := customfield.Current(tx)
	if err != nil {
		return nil, err
	}
	for i := range fields {
		if f, value := &fields[i], values[fields[i].ID]; value != nil {
			entries[f.ID.String()] = customEntry{
				Value: value, Label: f.Label, FormattedValue: f.Format(value), Type: f.Type,
			}
		}
	}
	return entries, nil
}

func serveCustomFields(api *jsonapi.API) {
	type field = customfield.Field
	id := func(f *field) uuid.UUID { return f.ID }
	fields := jsonapi.Serve(api, jsonapi.Resource[field, field]{
		Type:        "custom-fields",
		Name:        "CustomField",
		Readers:     actor.Desk,
		ID:          id,
		Attributes:  jsonapi.Plain[field],
		Where:       "archived_at IS NULL",
		Filters:     map[string]jsonapi.Filter{"key": jsonapi.AnyOf("key"), "type": jsonapi.AnyOf("type")},
		Sorts:       map[string]jsonapi.Sort{"position": {Expression: "position", Type: "integer"}},
		DefaultSort: "position",
	})
	create(fields, actor.Admins, id, customfield.Create)
	update(fields, actor.Admins, customfield.Update)
	jsonapi.Delete(fields, actor.Admins, customfield.Archive)

	type version = customfield.Version
	jsonapi.Serve(api, jsonapi.Resource[version, version]{
		Type: "custom-field-versions", Name: "CustomFieldVersion", Readers: actor.Desk, DefaultSort: "-created_at",
		ID: func(v *version) uuid.UUID { return v.ID }, Attributes: jsonapi.Plain[version],
	})

	type entry = customfield.Entry
	jsonapi.Serve(api, jsonapi.Resource[entry, customEntry]{
		Type:    "custom-entries",
		Name:    "CustomEntry",
		Readers: actor.Desk,
		ID:      func(e *entry) uuid.UUID { return e.ID },
		Locate:  customfield.LocateEntries,
		Attributes: jsonapi.Each(func(tx *postgres.Tx, e *entry) (customEntry, error) {
			entries, err := customEntryMap(tx, customfield.Values{e.FieldID: e.Value})
			if err != nil {
				return customEntry{}, err
			}
			return entries[e.FieldID.String()], nil
		}),
		ToOne: map[string]jsonapi.ToOne[entry]{
			"customer": ofCustomer("custom_entries", func(e *entry) *uuid.UUID { return &e.CustomerID }),
			"field": {
				Type: "custom-fields", Column: "field_id", ID: func(e *entry) *uuid.UUID { return &e.FieldID },
			},
		},
	})
}
