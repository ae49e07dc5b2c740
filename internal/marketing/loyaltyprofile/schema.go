// Package loyaltyprofile is the loyalty API's view of a customer: one document, described by a versioned
// schema. The schema's own fields are the organisation's custom fields, so an edit of either is a version of both.
package loyaltyprofile

import (
	"cmp"
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customfield"
)

const (
	maxRules = 400
	maxDepth = 5
	// bag is the field under which a profile shows all that is not built in.
	bag = "customFields"
)

// Schema describes a profile.
type Schema struct {
	Fields []Field `json:"fields"`
}

// Field describes one value of a profile.
type Field struct {
	Name       string            `json:"name,omitempty"`
	Type       string            `json:"type" doc:"string, number, integer, boolean, date, array or object"`
	Label      string            `json:"label,omitempty"`
	Required   *bool             `json:"required,omitempty"`
	Unique     bool              `json:"unique,omitempty"`
	ReadOnly   bool              `json:"readonly,omitempty"`
	Enum       []json.RawMessage `json:"enum,omitempty"`
	Default    json.RawMessage   `json:"default,omitempty"`
	Validation map[string]string `json:"validation,omitempty" doc:"regex: an RE2 expression"`
	Properties map[string]Field  `json:"properties,omitempty"`
}

func (f Field) required() bool { return f.Required != nil && *f.Required }

// A builtIn is a field of every profile, whether or not the schema lists it.
type builtIn struct {
	types    string
	label    string
	writable bool
	unique   bool
}

var builtIns = map[string]builtIn{
	"email":       {types: "string", label: "Email Address", writable: true, unique: true},
	"phoneNumber": {types: "string", label: "Phone Number", writable: true, unique: true},
	"firstName":   {types: "string", label: "First Name", writable: true},
	"lastName":    {types: "string", label: "Last Name", writable: true},
	"dateOfBirth": {types: "date string", label: "Date of Birth", writable: true},
	"tier":        {types: "string", label: "Tier"},
	"points":      {types: "number integer", label: "Points"},
	"xp":          {types: "number integer", label: "XP"},
	"coins":       {types: "number integer", label: "Coins"},
	"badges":      {types: "array", label: "Badges"},
	"userId":      {types: "string", label: "User ID", unique: true},
	"orgId":       {types: "string", label: "Organisation"},
	"status":      {types: "string", label: "Status"},
	"createdAt":   {types: "date string", label: "Created"},
	"updatedAt":   {types: "date string", label: "Updated"},
}

func isBuiltIn(name string) bool { return builtIns[name].types != "" }

func encode[T any](value T) json.RawMessage {
	encoded, _ := json.Marshal(value) //nolint:errchkjson // texts, numbers and what has been decoded from JSON
	return encoded
}

// rewrite passes each field that is not built in through change, parents first, and drops those that it
// refuses. A path joins names with dots, and does not mention the bag.
func (s Schema) rewrite(change func(path string, f Field) (Field, bool)) Schema {
	var visit func(path string, f Field) (Field, bool)
	children := func(prefix string, f Field) Field {
		properties := map[string]Field{}
		for _, name := range slices.Sorted(maps.Keys(f.Properties)) {
			if child, kept := visit(prefix+name, f.Properties[name]); kept {
				properties[name] = child
			}
		}
		f.Properties = properties
		return f
	}
	visit = func(path string, f Field) (Field, bool) {
		f, kept := change(path, f)
		return children(path+".", f), kept
	}
	rewritten := Schema{Fields: []Field{}}
	for _, f := range s.Fields {
		kept := true
		if f.Name == bag {
			f = children("", f)
		} else if !isBuiltIn(f.Name) {
			f, kept = visit(f.Name, f)
		}
		if kept {
			rewritten.Fields = append(rewritten.Fields, f)
		}
	}
	return rewritten
}

// rules returns the fields that are not built in, by path, and the paths in order.
func (s Schema) rules() (rules map[string]Field, paths []string) {
	rules = map[string]Field{}
	s.rewrite(func(path string, f Field) (Field, bool) {
		rules[path], paths = f, append(paths, path)
		return f, true
	})
	return rules, paths
}

// find returns the top-level field with a name.
func (s Schema) find(name string) (Field, bool) {
	i := slices.IndexFunc(s.Fields, func(f Field) bool { return f.Name == name })
	if i < 0 {
		return Field{}, false
	}
	return s.Fields[i], true
}

var validName = regexp.MustCompile(`^[\pL\pN_][\pL\pN_.-]{0,199}$`)

func (s Schema) check() error {
	if len(s.Fields) == 0 {
		return fault.Field("schema", "schema.fields must list at least one field")
	}
	rules, paths := s.rules()
	if len(paths)+len(s.Fields) > maxRules || len(paths) != len(rules) {
		return fault.Field("schema", "schema may have at most %d fields, and none twice", maxRules)
	}
	// This comes first, because checking a field matches its default against its pattern.
	if err := text.CheckPatterns("schema", patternsOf(s.Fields)...); err != nil {
		return err
	}
	for i, f := range s.Fields {
		if err := f.check(f.Name, f.Name, 1); err != nil {
			return err
		}
		own := builtIns[f.Name]
		types := strings.Fields(cmp.Or(own.types, "object"))
		switch {
		case slices.ContainsFunc(s.Fields[:i], func(earlier Field) bool { return earlier.Name == f.Name }):
			return fault.Field("schema", "schema has the field %s twice", f.Name)
		case (f.Name == bag || isBuiltIn(f.Name)) && !slices.Contains(types, f.Type):
			return fault.Field("schema", "%s is built in, and its type is %s", f.Name, types[0])
		case own.types != "" && f.Unique && !own.unique:
			return fault.Field("schema", "%s cannot be unique", f.Name)
		}
	}
	return nil
}

// patternsOf returns the well-formed patterns of fields and their properties. Field.check names the others.
func patternsOf(fields []Field) (patterns []string) {
	for _, f := range fields {
		if pattern := f.Validation["regex"]; isPattern(pattern) {
			patterns = append(patterns, pattern)
		}
		patterns = append(patterns, patternsOf(slices.Collect(maps.Values(f.Properties)))...)
	}
	return patterns
}

func isPattern(source string) bool {
	if len(source) > 500 {
		return false
	}
	_, err := text.ParsePattern("schema", source)
	return err == nil
}

func (f Field) check(name, path string, depth int) error {
	_, typeErr := text.OneOf("type", "string", "number", "integer", "boolean", "date", "array", "object")(f.Type)
	pattern, hasPattern := f.Validation["regex"]
	refuse := func(problem string) error { return fault.Field("schema", "%.200s: %s", path, problem) }
	switch {
	case !validName.MatchString(name):
		return refuse("a field needs a name of up to 200 letters, digits, dots, hyphens or underscores")
	case typeErr != nil:
		return refuse(fault.From(typeErr).Message)
	case !isPattern(pattern), len(f.Validation) > 1, len(f.Validation) == 1 && !hasPattern:
		return refuse("validation takes regex, a regular expression in RE2 syntax of up to 500 characters")
	case len(f.Properties) > 0 && (f.Type != "object" || depth == maxDepth):
		return refuse("properties are for objects, nested at most 5 deep")
	case f.Unique && (len(f.Enum) > 0 || f.customType() == "" || f.Type == "boolean"):
		return refuse("unique is for strings, numbers and dates without an enum")
	case len(f.Enum) > 1000:
		return refuse("enum may list at most 1000 values")
	case !isBlank(f.Default) && f.accept(path, f.Default) != nil:
		return refuse("its default breaks its own rules")
	}
	for child, property := range f.Properties {
		if err := property.check(child, path+"."+child, depth+1); err != nil {
			return err
		}
	}
	return nil
}

func isBlank(value json.RawMessage) bool {
	return len(value) == 0 || string(value) == "null" || strings.Trim(string(value), " ") == `""`
}

var wholeNumber = regexp.MustCompile(`^-?\d+(\.0*)?$`)

// accept refuses a value that breaks the field's type, enum or pattern.
func (f Field) accept(path string, value json.RawMessage) error {
	if !hasType(value, f.Type) {
		return fault.Field(path, "%s must be of type %s", path, strings.Replace(f.Type, "date", "date (YYYY-MM-DD)", 1))
	}
	elements := []json.RawMessage{value}
	if f.Type == "array" {
		elements = nil
		_ = json.Unmarshal(value, &elements) // hasType has found it to be an array
	}
	for _, element := range elements {
		same := func(allowed json.RawMessage) bool { return customfield.Equal(allowed, element) }
		if len(f.Enum) > 0 && !slices.ContainsFunc(f.Enum, same) {
			allowed := strings.NewReplacer(`"`, "", ",", ", ").Replace(strings.Trim(string(encode(f.Enum)), "[]"))
			return fault.Field(path, "%s must be one of: %s", path, allowed)
		}
	}
	var content string
	isString := json.Unmarshal(value, &content) == nil
	if !isString || f.Validation["regex"] == "" {
		return nil
	}
	pattern, err := text.ParsePattern(path, f.Validation["regex"])
	if err != nil {
		return err
	}
	return pattern.Check(path, content)
}

// hasType reports whether a JSON value, which must not be empty, is of one of the schema's types.
func hasType(value json.RawMessage, typ string) bool {
	var content string
	isString := json.Unmarshal(value, &content) == nil
	switch typ {
	case "string":
		return isString
	case "date":
		_, err := date.Parse("", content)
		return isString && err == nil
	case "integer":
		return wholeNumber.Match(value)
	case "number":
		return strings.ContainsRune("-0123456789", rune(value[0]))
	case "boolean":
		return value[0] == 't' || value[0] == 'f'
	case "object":
		return value[0] == '{'
	case "array":
		return value[0] == '['
	default:
		return false
	}
}

// ForUsers returns the schema as a form needs it: with labels and what is read-only, without the rest.
func (s Schema) ForUsers() Schema {
	s = s.rewrite(func(path string, f Field) (Field, bool) {
		f.Label, f.Unique = cmp.Or(f.Label, labelOf(path)), false
		return f, true
	})
	for i := range s.Fields {
		f := &s.Fields[i]
		if own := builtIns[f.Name]; own.types != "" {
			f.Label, f.Unique, f.ReadOnly = cmp.Or(f.Label, own.label), false, f.ReadOnly || !own.writable
		}
		f.Label = cmp.Or(f.Label, labelOf(f.Name))
		if f.ReadOnly {
			f.Default = nil
		}
	}
	return s
}

var wordStart = regexp.MustCompile(`(\p{Ll})(\p{Lu})|[_-]+`)

// labelOf turns favoriteTeam into Favorite Team.
func labelOf(path string) string {
	words := []rune(wordStart.ReplaceAllString(path[strings.LastIndex(path, ".")+1:], "$1 $2") + " ")
	return strings.TrimSpace(strings.ToUpper(string(words[:1])) + string(words[1:]))
}
