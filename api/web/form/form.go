// Package form describes a form as a list of fields, whose names are paths into the JSON of an
// operation's input. From that list it fills a form from a record, and reads an input from a form.
package form

import (
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/kith-crm/kith/api/web/ui"
)

// Kind says how a field is shown and read.
type Kind string

// The kinds. Those that package ui draws have its names.
const (
	Text    Kind = "text"
	Email   Kind = "email"
	Phone   Kind = "tel"
	Secret  Kind = "password" // never shown again; left as it is if empty
	Date    Kind = "date"
	Moment  Kind = "datetime-local"
	Time    Kind = "time"
	Hidden  Kind = "hidden"
	File    Kind = "file"
	Check   Kind = "checkbox"
	Number  Kind = "number"
	Money   Kind = "money"
	Percent Kind = "percent"
	Area    Kind = "textarea"
	Select  Kind = "select"
	Checks  Kind = "checkboxes" // any number of the options
	Words   Kind = "words"      // a list, separated by commas
	Numbers Kind = "numbers"    // the same, of whole numbers
	Group   Kind = "group"      // a heading over its Fields
	Rows    Kind = "rows"       // a list of objects, each with its Fields
)

// MaxRows is the most that a field of the kind Rows reads.
const MaxRows = 1000

// Field is one control, or a set of them.
type Field struct {
	Name string // such as support.email
	Kind Kind
	// Label is English, by default the last part of Name as a phrase. Caption replaces it
	// with text that is not translated.
	Label, Caption string
	Hint           string // English
	Autocomplete   string
	Required, Half bool
	// Optional leaves the field out of the input if it is empty.
	Optional bool
	Options  []ui.Option
	Fields   []Field
}

// Of returns a field.
func Of(kind Kind, name string, options ...ui.Option) Field {
	return Field{Name: name, Kind: kind, Options: options}
}

// Set returns a field of the kind Group or Rows.
func Set(kind Kind, name string, fields ...Field) Field {
	return Field{Name: name, Kind: kind, Fields: fields}
}

// Must returns the field as a required one.
func (f Field) Must() Field { f.Required = true; return f }

// IfGiven returns the field as an optional one.
func (f Field) IfGiven() Field { f.Optional = true; return f }

// As returns the field with another label.
func (f Field) As(label string) Field { f.Label = label; return f }

// Hinted returns the field with a hint.
func (f Field) Hinted(hint string) Field { f.Hint = hint; return f }

// Completes returns the field with the name under which browsers fill it in.
func (f Field) Completes(token string) Field { f.Autocomplete = token; return f }

// Beside returns the field as one that shares its line.
func (f Field) Beside() Field { f.Half = true; return f }

func (f Field) label() string {
	if f.Label != "" {
		return f.Label
	}
	return ui.Phrase(f.Name[strings.LastIndex(f.Name, ".")+1:])
}

// Locale is what reading and writing amounts and times depends on.
type Locale struct {
	Currency string
	Zone     *time.Location
}

// Inputs returns the fields as a page shows them, with their values. A list of rows ends with an empty one.
// translate is for labels and hints.
func Inputs(fields []Field, values url.Values, translate func(string) string) (inputs []ui.Field) {
	for _, f := range fields {
		in := ui.Field{
			Name: f.Name, Kind: ui.Kind(f.Kind), Label: f.Caption, Value: values.Get(f.Name), Values: values[f.Name],
			Options: f.Options, Autocomplete: f.Autocomplete, Required: f.Required, Half: f.Half,
		}
		if in.Label == "" && f.Kind != Hidden {
			in.Label = translate(f.label())
		}
		if f.Hint != "" {
			in.Hint = translate(f.Hint)
		}
		switch f.Kind {
		case Group, Rows:
			inputs = append(inputs, ui.Field{Kind: ui.Heading, Label: in.Label})
			for i, member := range Inputs(f.members(values), values, translate) {
				member.Repeated = member.Repeated || f.Kind == Rows && i >= len(f.Fields)
				inputs = append(inputs, member)
			}
			continue
		case Secret:
			in.Value = ""
		case Percent, Words, Numbers:
			in.Kind = ""
		default:
		}
		inputs = append(inputs, in)
	}
	return inputs
}

func (f Field) members(values url.Values) (fields []Field) {
	if f.Kind == Group {
		return f.Fields
	}
	next := 0
	for _, n := range f.filledRows(values) {
		fields, next = append(fields, f.row(n)...), n+1
	}
	return append(fields, f.row(next)...)
}

// row returns the fields of one row under their full names.
func (f Field) row(n int) []Field {
	fields := slices.Clone(f.Fields)
	for i := range fields {
		fields[i].Name = f.Name + "." + strconv.Itoa(n) + "." + fields[i].Name
		fields[i].Half = true
	}
	return fields
}

// filledRows returns the numbers of the rows whose first field has a value. Emptying that removes a row.
func (f Field) filledRows(values url.Values) (rows []int) {
	for n := range MaxRows {
		if strings.TrimSpace(values.Get(f.Name+"."+strconv.Itoa(n)+"."+f.Fields[0].Name)) != "" {
			rows = append(rows, n)
		}
	}
	return rows
}
