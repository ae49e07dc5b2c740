// Package customfield holds the fields that an organisation adds to its customers' records. The values
// lie on the record, by field ID. No edit of a field touches them, and each stores a Version of the whole set.
package customfield

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{
	datamap.Impersonal("custom_fields", "definitions; the values are on the customer's record"),
	datamap.Impersonal("custom_field_versions", "definitions"),
	{
		Name:   "unique_values",
		Export: datamap.Export{Withheld: "an index over the profile's custom values"},
		Erase:  []datamap.Erase{datamap.Delete(datamap.DeleteCustomerRecord)},
		Merge:  datamap.Drop,
	},
}}

const (
	maxFields  = 200
	maxOptions = 1000
	// TakenConstraint is broken by a value of a unique field that another customer has.
	TakenConstraint = "unique_values_taken"
)

// ErrTaken is what breaking TakenConstraint means.
var ErrTaken = fault.New(fault.Conflict,
	"Another customer has this value of a unique custom field").On("custom_entry_map")

// Type says what a field holds.
type Type string

// The types. Files and images are uploaded as documents, never set as values.
const (
	Text        Type = "text"
	Textarea    Type = "textarea"
	Number      Type = "number"
	Select      Type = "select"
	Multiselect Type = "multiselect"
	Checkbox    Type = "checkbox"
	Date        Type = "date"
	File        Type = "file"
	Image       Type = "image"
)

// Uploaded reports whether values of the type come from an upload.
func (t Type) Uploaded() bool { return t == File || t == Image }

// Field is one custom field.
type Field struct {
	ID         uuid.UUID       `json:"-"`
	Key        string          `json:"key" doc:"A name for programs, which never changes"`
	Label      string          `json:"label"`
	Type       Type            `json:"type" enum:"text,textarea,number,select,multiselect,checkbox,date,file,image"`
	Options    []Option        `json:"options" gorm:"serializer:json"`
	Required   bool            `json:"required"`
	Unique     bool            `json:"unique" gorm:"column:is_unique"`
	ReadOnly   bool            `json:"read_only" doc:"Customers cannot change it themselves"`
	Pattern    string          `json:"pattern" doc:"A regular expression (RE2) that text must match"`
	Default    json.RawMessage `json:"default" gorm:"column:default_value;serializer:json" doc:"Given to new customers"`
	Position   int             `json:"position"`
	ArchivedAt *time.Time      `json:"-"`
	CreatedAt  time.Time       `json:"created_at"`
	UpdatedAt  time.Time       `json:"updated_at"`

	pattern *text.Pattern // parsed when a Set is loaded
}

// TableName implements GORM's Tabler.
func (Field) TableName() string { return "custom_fields" }

var rows = audit.Rows[Field]{
	Entity: "custom_field", Missing: fault.New(fault.NotFound, "Custom field not found"),
	IDs: func(f *Field) (uuid.UUID, uuid.UUID) { return f.ID, uuid.Nil },
}

// Changes is a partial update of a Field.
type Changes struct {
	Key      patch.Field[string]          `json:"key,omitempty" doc:"Made from the label by default"`
	Label    patch.Field[string]          `json:"label,omitempty"`
	Type     patch.Field[Type]            `json:"type,omitempty"`
	Options  patch.Field[[]Option]        `json:"options,omitempty"`
	Required patch.Field[bool]            `json:"required,omitempty"`
	Unique   patch.Field[bool]            `json:"unique,omitempty"`
	ReadOnly patch.Field[bool]            `json:"read_only,omitempty"`
	Pattern  patch.Field[string]          `json:"pattern,omitempty"`
	Default  patch.Field[json.RawMessage] `json:"default,omitempty"`
	Position patch.Field[int32]           `json:"position,omitempty"`
}

var parseType = text.OneOf("type", Text, Textarea, Number, Select, Multiselect, Checkbox, Date, File, Image)

func (c Changes) apply(f *Field, others Set) error {
	was, earlierPattern := f.Type, f.Pattern
	c.Label.Apply(&f.Label)
	c.Required.Apply(&f.Required)
	c.Unique.Apply(&f.Unique)
	c.ReadOnly.Apply(&f.ReadOnly)
	c.Default.Apply(&f.Default)
	if c.Position.Set {
		f.Position = int(c.Position.Value)
	}
	err := fault.First(
		patch.Parse(patch.To(f.Label), &f.Label, text.RequiredLine("label", 200)),
		patch.Parse(c.Type, &f.Type, parseType),
		patch.Parse(c.Options, &f.Options, parseOptions),
		patch.Parse(c.Pattern, &f.Pattern, text.Line("pattern", 500)),
	)
	if err != nil {
		return err
	}
	f.pattern = nil
	if f.Pattern != earlierPattern && f.Pattern != "" {
		if err := text.CheckPatterns("pattern", append(others.patternsBesides(f.ID), f.Pattern)...); err != nil {
			return err
		}
	}
	switch {
	case c.Key.Set && c.Key.Value != f.Key:
		return fault.Field("key", "key cannot be changed")
	case f.Type == "":
		return fault.Field("type", "type is required")
	case was != "" && was.Uploaded() != f.Type.Uploaded():
		return fault.Field("type", "type cannot change between uploads and other values")
	case slices.ContainsFunc(others, f.sharesLabel):
		return fault.Field("label", "label is already that of another field")
	case (f.Type == Select || f.Type == Multiselect) && len(f.Options) == 0:
		return fault.Field("options", "options must list the choices of a %s field", f.Type)
	case f.Unique && f.Type != Text && f.Type != Number && f.Type != Date:
		return fault.Field("unique", "unique is for text, number and date fields")
	case f.Required && f.Type.Uploaded():
		return fault.Field("required", "required is not for uploads, which come after the record is made")
	}
	f.Default, err = f.Parse(f.Default)
	if err != nil {
		return fault.From(err).On("default")
	}
	if f.Unique && f.Default != nil {
		return fault.Field("default", "default cannot be given to a unique field")
	}
	return nil
}

func (s Set) patternsBesides(id uuid.UUID) (patterns []string) {
	for _, f := range s {
		if f.ID != id {
			patterns = append(patterns, f.Pattern)
		}
	}
	return patterns
}

func (f *Field) sharesLabel(other Field) bool {
	return other.ID != f.ID && strings.EqualFold(other.Label, f.Label)
}

// Option is one choice of a select or multiselect field. As input, a string is both key and label.
type Option struct {
	Key   string `json:"key"`
	Label string `json:"label"`
}

// UnmarshalJSON implements json.Unmarshaler.
func (o *Option) UnmarshalJSON(data []byte) error {
	if bytes.HasPrefix(data, []byte(`"`)) {
		return json.Unmarshal(data, &o.Key)
	}
	type plain Option
	return json.Unmarshal(data, (*plain)(o))
}

func parseOptions(given []Option) ([]Option, error) {
	if len(given) > maxOptions {
		return nil, fault.Field("options", "options may list at most %d choices", maxOptions)
	}
	options, seen := []Option{}, map[string]bool{}
	for _, o := range given {
		key, err := text.RequiredLine("options", 200)(cmp.Or(o.Key, o.Label))
		if err != nil {
			return nil, err
		}
		label, err := text.RequiredLine("options", 200)(cmp.Or(o.Label, o.Key))
		if err != nil {
			return nil, err
		}
		if seen[strings.ToLower(key)] {
			return nil, fault.Field("options", "options has the key %q twice", key)
		}
		seen[strings.ToLower(key)] = true
		options = append(options, Option{key, label})
	}
	return options, nil
}

var (
	validKey   = regexp.MustCompile(`^[\pL\pN_][\pL\pN_.-]{0,199}$`)
	separators = regexp.MustCompile(`[^\pL\pN]+`)
)

// Create adds a field. One with the key of a removed field brings that back, with its values.
func Create(tx *postgres.Tx, changes Changes) (*Field, error) { return edit(tx, creating(tx, changes)) }

// A change is one edit of the set. It returns the field that it is about.
type change func(Set) (*Field, error)

func creating(tx *postgres.Tx, changes Changes) change {
	key := changes.Key.Value
	if key == "" {
		fromLabel := separators.ReplaceAllString(strings.ToLower(changes.Label.Value), "_")
		key = cmp.Or(strings.Trim(fromLabel, "_"), "field")
	}
	changes.Key = patch.Field[string]{}
	return func(set Set) (*Field, error) {
		f := &Field{ID: postgres.NewID(), Key: key, Options: []Option{}, Position: len(set)}
		if err := changes.apply(f, set); err != nil {
			return nil, err
		}
		switch {
		case !validKey.MatchString(key):
			return nil, fault.Field("key", "key must be up to 200 letters, digits, dots, hyphens or underscores")
		case set.Find(key) != nil:
			return nil, fault.Field("key", "key is already that of another field")
		case len(set) >= maxFields:
			return nil, fault.New(fault.Invalid, "An organisation can have at most %d custom fields", maxFields)
		}
		archived, err := postgres.One[Field](tx.Where("key = ?", key), rows.Missing)
		if fault.Has(err, fault.NotFound) {
			return f, rows.Create(tx, f)
		}
		if err != nil {
			return nil, err
		}
		return rows.Modify(tx, archived.ID, "restored", func(stored *Field) error {
			*stored = Field{
				ID:        stored.ID,
				Key:       key,
				Type:      stored.Type,
				Options:   []Option{},
				Position:  len(set),
				CreatedAt: stored.CreatedAt,
			}
			return changes.apply(stored, set)
		})
	}
}

// Update changes a field. Stored values that no longer fit it stay until they are changed.
func Update(tx *postgres.Tx, id uuid.UUID, changes Changes) (*Field, error) {
	return edit(tx, updating(tx, id, changes))
}

func updating(tx *postgres.Tx, id uuid.UUID, changes Changes) change {
	return func(set Set) (*Field, error) {
		return rows.Modify(tx, id, "updated", func(f *Field) error { return changes.apply(f, set) })
	}
}

// Archive removes a field from the set, and keeps its values.
func Archive(tx *postgres.Tx, id uuid.UUID) error {
	_, err := edit(tx, archiving(tx, id))
	return err
}

func archiving(tx *postgres.Tx, id uuid.UUID) change {
	return func(Set) (*Field, error) {
		return rows.Modify(tx, id, "archived", func(f *Field) error {
			f.ArchivedAt = &tx.Now
			return nil
		})
	}
}

// editing names the lock that lets only one edit of the set run at a time.
const editing = "custom fields"

// edit runs one change of the set at a time, and stores the version that results.
func edit(tx *postgres.Tx, change change) (*Field, error) {
	if err := tx.Serialise(editing); err != nil {
		return nil, err
	}
	f, err := applyChange(tx, change)
	if err != nil {
		return nil, err
	}
	return f, recordVersion(tx)
}

func applyChange(tx *postgres.Tx, change change) (*Field, error) {
	before, err := load(tx)
	if err != nil {
		return nil, err
	}
	f, err := change(before)
	if err != nil {
		return nil, err
	}
	tx.Forget(setKey{})
	earlier := before.Find(f.Key)
	wasUnique := earlier != nil && earlier.Unique
	isUnique := f.Unique && f.ArchivedAt == nil
	if wasUnique != isUnique {
		if err := tx.AsSystem(func() error { return indexValues(tx, f.ID, isUnique) }); err != nil {
			return nil, err
		}
	}
	return f, nil
}

// indexValues starts or stops enforcing that a field is unique.
func indexValues(tx *postgres.Tx, id uuid.UUID, unique bool) error {
	if err := tx.Exec("DELETE FROM unique_values WHERE field_id = ?", id).Error; err != nil {
		return fmt.Errorf("clear the unique values: %w", err)
	}
	if !unique {
		return nil
	}
	err := tx.Exec(`
		INSERT INTO unique_values (field_id, value, customer_id)
		SELECT ?::uuid, lower(custom_values ->> ?::text), id FROM customers WHERE jsonb_exists(custom_values, ?)`,
		id, id.String(), id.String()).Error
	repeated := fault.Field("unique", "unique cannot be set while two customers have the same value")
	return postgres.Refusals{TakenConstraint: repeated}.Explain(err)
}
