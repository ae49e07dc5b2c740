// Package form describes a form as a list of fields, whose names are paths into the JSON of an
// operation's input. From that list it fills a form from a record, reads an input from a form, and
// finds out what a person has changed. Package ui draws it.
package form

import (
	"cmp"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// Kind says how a field is shown and read.
type Kind string

// The kinds. Where HTML has a type of input for one, that is its value.
const (
	Text    Kind = "text"
	Email   Kind = "email"
	Phone   Kind = "tel"
	Search  Kind = "search"
	Secret  Kind = "password" // never shown again; left as it is if empty
	Date    Kind = "date"
	Moment  Kind = "datetime-local"
	Time    Kind = "time"
	Colour  Kind = "color"
	Hidden  Kind = "hidden"
	File    Kind = "file" // must be the last field
	Check   Kind = "checkbox"
	Number  Kind = "number"
	Money   Kind = "money"
	Percent Kind = "percent"
	Area    Kind = "textarea"
	Select  Kind = "select"
	Radios  Kind = "radios"     // one of the options
	Scale   Kind = "scale"      // one of the options, which are whole numbers in one line
	Checks  Kind = "checkboxes" // any number of the options
	Words   Kind = "words"      // a list, separated by commas
	Numbers Kind = "numbers"    // the same, of whole numbers
	Group   Kind = "group"      // a heading over its Fields
	Rows    Kind = "rows"       // a list of objects, each with its Fields
)

// MaxRows is the most that a field of the kind Rows reads.
const MaxRows = 1000

// Field is one control, or a set of them. Its Name should be the one that the operation's refusals use.
type Field struct {
	Name string // such as support.email
	Kind Kind
	// Label and Hint are English. The label is by default the last part of Name, as a phrase.
	Label, Hint string
	// Caption and Note replace them with text that needs no translation.
	Caption, Note string
	// Values is what the field shows, in place of what the form's record has.
	Values  []string
	Options []Option
	Fields  []Field

	Placeholder, Autocomplete, Accept string
	Required, Focus                   bool
	// Half lets two fields share a line.
	Half bool
	// Optional leaves the field out of the input if it is empty.
	Optional bool
	// Omit leaves it out of the form.
	Omit bool
	// Repeated marks a row's field below one with the same label, which need not show again.
	Repeated bool
}

// Option is a choice.
type Option struct {
	Value, Label string
	// Complete hides the next field of its row, which this choice has no use for.
	Complete bool
}

// Of returns a field.
func Of(kind Kind, name string, options ...Option) Field {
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

// OnlyIf returns the field as one that the form has only on a condition.
func (f Field) OnlyIf(condition bool) Field { f.Omit = !condition; return f }

// As returns the field with another label.
func (f Field) As(label string) Field { f.Label = label; return f }

// Captioned returns the field with a label that needs no translation.
func (f Field) Captioned(caption string) Field { f.Caption = caption; return f }

// Hinted returns the field with a hint.
func (f Field) Hinted(hint string) Field { f.Hint = hint; return f }

// Noted returns the field with a hint that needs no translation.
func (f Field) Noted(note string) Field { f.Note = note; return f }

// With returns the field with what it shows.
func (f Field) With(values ...string) Field { f.Values = append([]string{}, values...); return f }

// Suggests returns the field with a placeholder.
func (f Field) Suggests(placeholder string) Field { f.Placeholder = placeholder; return f }

// Completes returns the field with the name under which browsers fill it in.
func (f Field) Completes(token string) Field { f.Autocomplete = token; return f }

// Beside returns the field as one that shares its line.
func (f Field) Beside() Field { f.Half = true; return f }

// Focused returns the field as the one that has the cursor.
func (f Field) Focused() Field { f.Focus = true; return f }

// Value returns the one value that the field shows.
func (f Field) Value() string { return last(f.Values) }

// A checkbox is sent behind a hidden input of its name, so the last value counts.
func last(values []string) string {
	if len(values) == 0 {
		return ""
	}
	return values[len(values)-1]
}

var spellings = map[string]string{
	"sms": "SMS", "whatsapp": "WhatsApp", "api key": "API key", "vat": "VAT", "external id": "External ID",
	"kith id": "Kith ID", "whatsapp consent": "WhatsApp consent", "opt out": "Opt-out",
}

// Phrase returns the English text for a name or a stored value: First name for first_name.
func Phrase(name string) string {
	name = strings.ReplaceAll(strings.ReplaceAll(name, "_", " "), ".", " ")
	if name == "" {
		return ""
	}
	return cmp.Or(spellings[name], strings.ToUpper(name[:1])+name[1:])
}

// Inputs returns the fields as a page shows them: one after the other, with their Values, and with their label
// and hint translated into Caption and Note. A Group is a heading. A list of rows ends with an empty one.
func Inputs(fields []Field, values url.Values, translate func(string) string) (inputs []Field) {
	for _, f := range fields {
		if f.Omit {
			continue
		}
		if f.Caption == "" && f.Kind != Hidden {
			f.Caption = translate(cmp.Or(f.Label, Phrase(f.Name[strings.LastIndex(f.Name, ".")+1:])))
		}
		if f.Note == "" && f.Hint != "" {
			f.Note = translate(f.Hint)
		}
		if f.Kind != Group && f.Kind != Rows {
			f.Values = values[f.Name]
			if f.Kind == Secret {
				f.Values = nil
			}
			inputs = append(inputs, f)
			continue
		}
		inputs = append(inputs, Field{Name: f.Name, Kind: Group, Caption: f.Caption})
		for i, member := range Inputs(f.members(values), values, translate) {
			member.Repeated = member.Repeated || f.Kind == Rows && i >= len(f.Fields)
			inputs = append(inputs, member)
		}
	}
	return inputs
}

// flatten returns the fields that are in the form, with each Group replaced by its members.
func flatten(fields []Field) (flat []Field) {
	for _, f := range fields {
		switch {
		case f.Omit:
		case f.Kind == Group:
			flat = append(flat, flatten(f.Fields)...)
		default:
			flat = append(flat, f)
		}
	}
	return flat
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

func (f Field) rowPrefix(n int) string { return f.Name + "." + strconv.Itoa(n) + "." }

// row returns the fields of one row under their full names.
func (f Field) row(n int) []Field {
	fields := slices.Clone(f.Fields)
	for i := range fields {
		fields[i].Name = f.rowPrefix(n) + fields[i].Name
		fields[i].Half = true
	}
	return fields
}

// filledRows returns the numbers of the rows whose first field has a value. Emptying that removes a row.
func (f Field) filledRows(values url.Values) (rows []int) {
	for n := range MaxRows {
		if strings.TrimSpace(values.Get(f.rowPrefix(n)+f.Fields[0].Name)) != "" {
			rows = append(rows, n)
		}
	}
	return rows
}
