package ui

import (
	"regexp"
	"slices"
	"strings"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/i18n"
)

// ErrNotFound is for a row that a list does not have.
var ErrNotFound = fault.New(fault.NotFound, "%s", Key("This record does not exist, or no longer."))

// A refusalFormat is a refusal of the catalogue that has verbs, and what matches the messages made from it.
type refusalFormat struct {
	english string
	pattern *regexp.Regexp
}

var refusalFormats = func() (formats []refusalFormat) {
	for _, english := range i18n.Refusals.Keys() {
		if strings.Contains(english, "%s") {
			pattern := "^" + strings.ReplaceAll(regexp.QuoteMeta(english), "%s", "(.+?)") + "$"
			formats = append(formats, refusalFormat{english, regexp.MustCompile(pattern)})
		}
	}
	// The longest format is the most exact.
	slices.SortStableFunc(formats, func(a, b refusalFormat) int { return len(b.english) - len(a.english) })
	return formats
}()

// Explain returns what to say about an error.
func (c *Context) Explain(err error) string { return c.Reason(fault.From(err).Message) }

// Reason translates the message of a refusal, if the catalogue has it or the format that it was made from.
func (c *Context) Reason(message string) string {
	if Translated(message) {
		return c.T(message)
	}
	if i18n.Refusals.Has(message) {
		return i18n.Refusals.Text(c.Language, message)
	}
	for _, format := range refusalFormats {
		if match := format.pattern.FindStringSubmatch(message); match != nil {
			args := make([]any, len(match)-1)
			for i := range args {
				args[i] = match[i+1]
			}
			return i18n.Refusals.Text(c.Language, format.english, args...)
		}
	}
	return message
}

// reasonAt is Reason at a field, whose label replaces the name that the API has for it.
func (c *Context) reasonAt(message, name, label string) string {
	rule, named := strings.CutPrefix(message, name+" ")
	if named && !Translated(message) && !i18n.Refusals.Has(message) {
		message = label + " " + rule
	}
	return c.Reason(message)
}

// reasonIn is Reason for a refusal of a form.
func (c *Context) reasonIn(f *Form, refusal *fault.Error) string {
	name := rest.FieldName(refusal)
	for _, in := range c.inputs(f.Fields, c.Form) {
		if isCalled(in.Field, name) {
			return c.reasonAt(refusal.Message, name, in.Caption)
		}
	}
	return c.Reason(refusal.Message)
}
