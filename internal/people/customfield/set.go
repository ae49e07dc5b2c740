package customfield

import (
	"bytes"
	"database/sql/driver"
	"encoding/json"
	"errors"
	"maps"
	"reflect"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Values are one customer's, by field ID. A field without a value has no entry.
type Values map[uuid.UUID]json.RawMessage

// Value implements driver.Valuer.
func (v Values) Value() (driver.Value, error) {
	if len(v) == 0 {
		return "{}", nil
	}
	encoded, err := json.Marshal(v)
	return string(encoded), err
}

// Scan implements sql.Scanner.
func (v *Values) Scan(value any) error {
	*v = Values{}
	switch value := value.(type) {
	case []byte:
		return json.Unmarshal(value, v)
	case string:
		return json.Unmarshal([]byte(value), v)
	}
	return errors.New("custom values must be a JSON object")
}

// With returns a copy in which a field has a value, or none if that is nil.
func (v Values) With(id uuid.UUID, value json.RawMessage) Values {
	changed := Values{}
	maps.Copy(changed, v)
	if value == nil {
		delete(changed, id)
	} else {
		changed[id] = value
	}
	return changed
}

// Set is an organisation's fields, in the order in which they are shown.
type Set []Field

type setKey struct{}

// Current returns the organisation's fields, reading them once per transaction.
func Current(tx *postgres.Tx) (Set, error) {
	return postgres.Memo(tx, setKey{}, func() (Set, error) { return load(tx) })
}

func load(tx *postgres.Tx) (Set, error) {
	set, err := postgres.All[Field](tx.Where("archived_at IS NULL").Order("position, id"))
	if err != nil {
		return Set{}, err
	}
	for i := range set {
		if set[i].Pattern != "" {
			set[i].pattern, _ = text.ParsePattern("pattern", set[i].Pattern) // checked when it was stored
		}
		if isNull(set[i].Default) {
			set[i].Default = nil
		}
	}
	return set, nil
}

// Find returns the field with an ID or a key, or nil.
func (s Set) Find(reference string) *Field {
	for i := range s {
		if s[i].Key == reference || strings.EqualFold(s[i].ID.String(), reference) {
			return &s[i]
		}
	}
	return nil
}

// Edit is a change of a customer's values.
type Edit struct {
	// Given has JSON values by field ID or key. Null or blank removes one.
	Given map[string]json.RawMessage
	// Replace also removes the values that are not given. Uploads, and the values of removed fields, stay.
	Replace bool
}

// Apply returns the values after an edit. A value that is sent back unchanged is never refused.
func (s Set) Apply(stored Values, edit Edit, byCustomer bool) (Values, error) {
	values := stored.With(uuid.Nil, nil)
	for i := range s {
		f := &s[i]
		protected := f.Type.Uploaded() || f.ReadOnly && byCustomer
		if edit.Replace && !protected {
			delete(values, f.ID)
		}
	}
	for reference, given := range edit.Given {
		f := s.Find(reference)
		if f == nil {
			return nil, fault.Field("custom_entry_map", "There is no custom field %.200q", reference)
		}
		value, err := f.edited(stored[f.ID], given, byCustomer)
		if err != nil {
			return nil, fault.From(err).On("custom_entry_map/" + reference)
		}
		if value == nil {
			delete(values, f.ID)
		} else {
			values[f.ID] = value
		}
	}
	return values, nil
}

// edited returns the value that replaces a stored one.
func (f *Field) edited(stored, given json.RawMessage, byCustomer bool) (json.RawMessage, error) {
	switch {
	case Equal(given, stored):
		return stored, nil
	case f.Type.Uploaded():
		return nil, f.refuse("is set by uploading a document")
	case f.ReadOnly && byCustomer:
		return nil, f.refuse("is read-only")
	}
	return f.Parse(given)
}

// WithDefaults returns the values of a new customer: the given ones, and the defaults of the other fields.
func (s Set) WithDefaults(values Values) Values {
	for i := range s {
		if f := &s[i]; f.Default != nil && values[f.ID] == nil {
			values = values.With(f.ID, f.Default)
		}
	}
	return values
}

// CheckRequired refuses values that lack a required field.
func (s Set) CheckRequired(values Values) error {
	for i := range s {
		if f := &s[i]; f.Required && values[f.ID] == nil {
			return fault.From(f.refuse("is required")).On("custom_entry_map/" + f.ID.String())
		}
	}
	return nil
}

// Equal reports whether two JSON values say the same, however they are spaced.
func Equal(a, b json.RawMessage) bool {
	decode := func(encoded json.RawMessage) (value any) {
		decoder := json.NewDecoder(bytes.NewReader(encoded))
		decoder.UseNumber()
		_ = decoder.Decode(&value) // nothing decodes as null
		return value
	}
	return reflect.DeepEqual(decode(a), decode(b))
}
