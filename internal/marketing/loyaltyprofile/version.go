package loyaltyprofile

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// MaxHistory is the most versions on a page.
const MaxHistory = 200

var (
	errNoVersion = fault.New(fault.NotFound, "Schema version not found")
	validVersion = regexp.MustCompile(`^[\w.+-]{1,50}$`)
)

// Version is the schema as one edit left it, through either API.
type Version struct {
	ID        uuid.UUID
	Version   string
	Active    bool
	CreatedBy string // a staff member's address, an API key's name, or system
	CreatedAt time.Time
	Schema    Schema `gorm:"-"`
}

// versions adds the first version, which has no row, to those that have.
const versions = `(
	SELECT id, version, active, created_at, coalesce(
		(SELECT coalesce(nullif(email, ''), name) FROM staff WHERE id = created_by),
		(SELECT name FROM api_keys WHERE id = created_by),
		'system') AS created_by
	FROM custom_field_versions
	UNION ALL
	SELECT '00000000-0000-0000-0000-000000000000', '` + customfield.FirstVersion + `',
		NOT EXISTS (SELECT FROM custom_field_versions WHERE active), created_at, 'system'
	FROM organisations) versions`

// History returns a page of versions without their schemas, newest first, and the cursor of the next or nothing.
func History(tx *postgres.Tx, limit int, cursor string) (page []Version, next string, err error) {
	before, err := uuid.Parse(cmp.Or(cursor, uuid.Max.String()))
	if err != nil {
		return nil, "", fault.Field("?cursor", "cursor must be one that an earlier page returned")
	}
	if limit < 1 {
		return nil, "", fault.Field("?limit", "limit must be at least 1")
	}
	limit = min(limit, MaxHistory)
	err = tx.AsSystem(func() (err error) {
		query := tx.Raw("SELECT * FROM "+versions+" WHERE id < ? ORDER BY id DESC LIMIT ?", before, limit+1)
		page, err = postgres.All[Version](query)
		return err
	})
	if err != nil {
		return nil, "", err
	}
	if len(page) > limit {
		page, next = page[:limit], page[limit-1].ID.String()
	}
	return page, next, nil
}

// GetVersion returns a version by name, or without one the active version.
func GetVersion(tx *postgres.Tx, name string) (v *Version, err error) {
	err = tx.AsSystem(func() (err error) {
		query := tx.Raw("SELECT * FROM "+versions+" WHERE version = ? OR active AND ? = ''", name, name)
		v, err = postgres.One[Version](query, errNoVersion)
		if err != nil {
			return err
		}
		v.Schema, err = schemaWhere(tx, "id = ?", v.ID)
		return err
	})
	return v, err
}

// schemaWhere returns the schema of the version that meets a condition, or of the first if none does.
func schemaWhere(tx *postgres.Tx, condition string, args ...any) (s Schema, err error) {
	stored, err := postgres.One[customfield.Version](tx.Where(condition, args...), errNoVersion)
	if errors.Is(err, errNoVersion) {
		stored = new(customfield.Version)
	} else if err != nil {
		return Schema{}, fmt.Errorf("read the version: %w", err)
	}
	if isBlank(stored.Profile) {
		o, err := org.Current(tx)
		if err != nil {
			return Schema{}, fmt.Errorf("read the organisation: %w", err)
		}
		return firstSchema(o.Tiers).with(stored.Fields), nil
	}
	if err := json.Unmarshal(stored.Profile, &s); err != nil {
		return Schema{}, fmt.Errorf("decode the schema: %w", err)
	}
	if stored.Published {
		return s, nil
	}
	return s.with(stored.Fields), nil
}

// TierName returns a tier's name in this API, where the lowest is bronze unless it has been renamed.
func TierName(name string) string {
	if name == org.LowestTier {
		return "bronze"
	}
	return name
}

func firstSchema(ladder org.Ladder) Schema {
	var tiers []json.RawMessage
	for _, tier := range ladder {
		tiers = append(tiers, encode(TierName(tier.Name)))
	}
	optional := new(false)
	return Schema{Fields: []Field{
		{Name: "email", Type: "string", Required: optional, Unique: true},
		{Name: "firstName", Type: "string", Required: optional},
		{Name: "lastName", Type: "string", Required: optional},
		{Name: "phoneNumber", Type: "string", Required: optional, Unique: true},
		{Name: "dateOfBirth", Type: "date", Required: optional},
		{Name: "tier", Type: "string", Enum: tiers, Default: tiers[0]},
		{Name: "points", Type: "number", Default: encode(0)},
		{Name: bag, Type: "object", Required: optional},
	}}
}

// with returns the schema as edits of the custom fields have left it.
func (s Schema) with(fields []customfield.Definition) Schema {
	s = s.rewrite(func(path string, f Field) (Field, bool) {
		i := slices.IndexFunc(fields, func(d customfield.Definition) bool { return d.Key == path })
		if i < 0 {
			return f, f.customType() == ""
		}
		described := describe(fields[i].Field)
		described.Name = f.Name
		if described.customType() == f.customType() && len(described.Enum) == 0 {
			described.Type, described.Enum = f.Type, f.Enum // which say more than a custom field can
		}
		return described, true
	})
	rules, _ := s.rules()
	for _, d := range fields {
		if _, listed := rules[d.Key]; !listed && !isBuiltIn(d.Key) && d.Key != bag {
			s.Fields = append(s.Fields, describe(d.Field))
		}
	}
	return s
}

func describe(c customfield.Field) Field {
	types := map[customfield.Type]string{
		customfield.Number:      "number",
		customfield.Checkbox:    "boolean",
		customfield.Date:        "date",
		customfield.Multiselect: "array",
		customfield.File:        "object",
		customfield.Image:       "object",
	}
	f := Field{
		Name:     c.Key,
		Type:     cmp.Or(types[c.Type], "string"),
		Label:    c.Label,
		Required: &c.Required,
		Unique:   c.Unique,
		ReadOnly: c.ReadOnly || c.Type.Uploaded(),
	}
	if !isBlank(c.Default) {
		f.Default = c.Default
	}
	if c.Pattern != "" {
		f.Validation = map[string]string{"regex": c.Pattern}
	}
	if c.Type == customfield.Select || c.Type == customfield.Multiselect {
		for _, option := range c.Options {
			f.Enum = append(f.Enum, encode(option.Key))
		}
	}
	return f
}

// options returns the field's enum, if that is one of texts.
func (f Field) options() (options []customfield.Option) {
	if json.Unmarshal(encode(f.Enum), new([]string)) == nil {
		_ = json.Unmarshal(encode(f.Enum), &options) // a text is an option
	}
	return options
}

// customType returns the type of the custom field that holds the field's values, or nothing for free-form ones.
func (f Field) customType() customfield.Type {
	hasOptions := len(f.options()) > 0
	switch {
	case f.Type == "string" && hasOptions:
		return customfield.Select
	case f.Type == "array" && hasOptions:
		return customfield.Multiselect
	case f.Type == "string":
		return customfield.Text
	case f.Type == "number", f.Type == "integer":
		return customfield.Number
	case f.Type == "boolean":
		return customfield.Checkbox
	case f.Type == "date":
		return customfield.Date
	default:
		return ""
	}
}

// changes returns what makes a custom field, which may exist already, agree with the field.
func (f Field) changes(path string, existing *customfield.Field) customfield.Changes {
	existing = cmp.Or(existing, new(customfield.Field))
	typ, options := f.customType(), f.options()
	if typ == customfield.Text && existing.Type == customfield.Textarea {
		typ = existing.Type
	}
	for i, option := range options {
		at := slices.IndexFunc(existing.Options, func(o customfield.Option) bool { return o.Key == option.Key })
		if at >= 0 {
			options[i] = existing.Options[at]
		}
	}
	return customfield.Changes{
		Label:    patch.To(cmp.Or(f.Label, existing.Label, path)),
		Type:     patch.To(typ),
		Options:  patch.To(options),
		Unique:   patch.To(f.Unique),
		ReadOnly: patch.To(f.ReadOnly),
		Pattern:  patch.To(f.Validation["regex"]),
		Default:  patch.To(f.Default),
		// A property is required only if its object is present, which a custom field cannot express.
		Required: patch.To(f.required() && !strings.Contains(path, ".")),
	}
}

// Publish stores a new version of the schema. No value is touched: one whose field is left out stays in
// the profile's customFields.
func Publish(tx *postgres.Tx, name string, s Schema, active bool) (*Version, error) {
	if !validVersion.MatchString(name) {
		return nil, fault.Field("version", "version must be up to 50 letters, digits, dots or hyphens, such as v1.3.0")
	}
	if err := s.check(); err != nil {
		return nil, err
	}
	current, err := customfield.Current(tx)
	if err != nil {
		return nil, fmt.Errorf("read the custom fields: %w", err)
	}
	p := customfield.Publication{
		Version: name,
		Active:  active,
		Profile: encode(s),
		Fields:  map[string]customfield.Changes{},
	}
	rules, paths := s.rules()
	for _, path := range paths {
		if f := rules[path]; f.customType() != "" {
			changes := f.changes(path, current.Find(path))
			changes.Position = patch.To(int32(len(p.Fields))) //nolint:gosec // at most maxRules
			p.Fields[path] = changes
		}
	}
	if _, err := customfield.Publish(tx, p); err != nil {
		return nil, err
	}
	return GetVersion(tx, name)
}
