package ui

import (
	"crypto/rand"
	"slices"
	"strconv"
	"strings"

	"github.com/kith-crm/kith/api/rest"
)

// Form is fields and a button. After a refusal it shows what was typed, and the message at its field.
type Form struct {
	ID string
	// Action is where it is posted: the page itself by default.
	Action          string
	Fields          []Field
	Submit, Confirm string
	Danger          bool
	Cancel          string
	// Filter makes it a compact form that keeps its values in the URL.
	Filter bool
	// Live is the ID of a Card that is replaced as the form changes: by the same Card of the page that a Filter
	// leads to, or of the answer to posting the form to LiveURL.
	Live, LiveURL string
}

// Kind is the kind of a field; text by default.
type Kind string

// The kinds of field.
const (
	Email      Kind = "email"
	Phone      Kind = "tel"
	Password   Kind = "password"
	Search     Kind = "search"
	Number     Kind = "number"
	Money      Kind = "money"
	Date       Kind = "date"
	DateTime   Kind = "datetime-local"
	Lines      Kind = "textarea"
	Select     Kind = "select" // implied by Options
	Checkbox   Kind = "checkbox"
	Checkboxes Kind = "checkboxes"
	Radios     Kind = "radios"
	File       Kind = "file" // must be the last field
	Hidden     Kind = "hidden"
	Heading    Kind = "heading"
)

// Field is an input. Its Name should be the one that the operation's faults use.
type Field struct {
	Name, Label, Hint string
	Kind              Kind
	// Value of a Checkbox is "true" or not. Checkboxes have Values.
	Value                             string
	Values                            []string
	Options                           []Option
	Placeholder, Autocomplete, Accept string
	Required, Focus                   bool
	// Half lets two fields share a line.
	Half bool
	// Repeated marks a field below one with the same label, which need not show again.
	Repeated bool
	// Omit leaves the field out.
	Omit bool
}

// Option is a choice.
type Option struct {
	Value, Label string
	// Complete hides the next field of its row, which this choice has no use for.
	Complete bool
}

// Words returns stored values as options.
func Words[S ~string](c Speaker, values ...S) []Option {
	options := make([]Option, len(values))
	for i, value := range values {
		options[i] = Option{Value: string(value), Label: c.Word(value)}
	}
	return options
}

// Optional puts the choice of nothing before options.
func Optional(label string, options []Option) []Option {
	return append([]Option{{Label: label}}, options...)
}

// LabelOf returns what the option with a value is called.
func LabelOf(options []Option, value string) string {
	for _, option := range options {
		if option.Value == value {
			return option.Label
		}
	}
	return ""
}

func (Form) template() string { return "form" }

// filledForm is a form as it is drawn.
type filledForm struct {
	Form
	Inputs    []input
	Error     string
	Multipart bool
}

type input struct {
	Field
	ID, Error string
}

func (input) template() string { return "field" }

// Has reports whether an option is chosen.
func (i input) Has(value string) bool { return slices.Contains(i.Values, value) }

func (f Form) fill(c *Context) filledForm {
	filled := filledForm{Form: f}
	path, _, _ := strings.Cut(f.Action, "?")
	refused := c.Refusal != nil && !f.Filter && (path == "" || path == c.Gin.Request.URL.Path)
	var atFault string
	if refused {
		filled.Error, atFault = c.Explain(c.Refusal), rest.FieldName(c.Refusal)
	}
	for _, field := range f.Fields {
		if field.Omit {
			continue
		}
		c.fields++
		in := input{Field: field, ID: "f" + strconv.Itoa(c.fields)}
		if in.Kind == "" && in.Options != nil {
			in.Kind = Select
		}
		if (refused || f.Filter) && in.Kind != Password && len(c.Values(in.Name)) > 0 {
			in.Value, in.Values = c.Text(in.Name), c.Values(in.Name)
		}
		if atFault != "" && filled.Error != "" && in.Kind != Hidden && (in.Name == atFault || strings.HasSuffix(in.Name, "."+atFault)) {
			in.Error, in.Focus, filled.Error = c.reasonAt(c.Refusal.Message, atFault, in.Label), true, ""
		}
		filled.Multipart = filled.Multipart || in.Kind == File
		filled.Inputs = append(filled.Inputs, in)
	}
	return filled
}

// NewKey returns a one-time key, which forms carry as _once.
func (*Context) NewKey() string { return rand.Text() }
