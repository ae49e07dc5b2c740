package ui

import (
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/i18n"
	"github.com/kith-crm/kith/internal/base/money"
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
func (c *Context) Explain(err error) string { return c.explain(fault.From(err), c.fieldName) }

// fieldName is what a field is called where there is no form to give its label.
func (c *Context) fieldName(name string) string {
	name = strings.TrimSuffix(name[strings.LastIndex(name, ".")+1:], "_id")
	return c.Term(name)
}

// reasonIn is Explain for a refusal of a form, whose labels replace the names that the API has for its fields.
func (c *Context) reasonIn(f *Form, refusal *fault.Error) string {
	inputs := form.Inputs(f.Fields, c.Form, func(english string) string { return c.T(english) })
	return c.explain(refusal, func(name string) string {
		if i := slices.IndexFunc(inputs, func(in form.Field) bool { return isCalled(in, name) }); i >= 0 {
			return inputs[i].Caption
		}
		return c.fieldName(name)
	})
}

// explain translates a refusal by its format, and writes its arguments as the reader expects them.
func (c *Context) explain(refusal *fault.Error, labelOf func(name string) string) string {
	field := rest.FieldName(refusal)
	key, named := i18n.RefusalKey(refusal.Format, field)
	if !i18n.Refusals.Has(key) && strings.HasSuffix(key, " not found") {
		return c.T(ErrNotFound.Message)
	}
	if !i18n.Refusals.Has(key) {
		return c.Reason(refusal.Message) // it was stored or put together as a text
	}
	var args []any
	if named {
		args = append(args, labelOf(field))
	}
	for i, arg := range refusal.Args {
		text, isText := arg.(string)
		name, isName := arg.(fault.Name)
		switch {
		case isName:
			args = append(args, labelOf(string(name)))
		case isText && text != "" && (text == field || text == refusal.Field):
			args = append(args, labelOf(field))
		case isText && i == len(refusal.Args)-1 && strings.HasSuffix(key, ": %s"):
			args = append(args, c.Reason(text)) // it may be another refusal
		default:
			args = append(args, c.argument(arg))
		}
	}
	return i18n.Refusals.Text(c.Language, key, args...)
}

func (c *Context) argument(arg any) string {
	switch value := arg.(type) {
	case string:
		return value
	case money.Minor:
		return c.Money(int64(value))
	case money.Rate:
		return value.String() + "\u00a0%"
	case date.Date:
		return c.Day(value)
	}
	if reflect.ValueOf(arg).Kind() == reflect.String { // a stored value, such as a status
		return c.Term(arg)
	}
	return fmt.Sprint(arg)
}

// Reason translates a refusal of which only the message was kept, if the catalogue has it or its format.
func (c *Context) Reason(message string) string {
	if message == "" || Translated(message) {
		return c.T(message)
	}
	if i18n.Refusals.Has(message) {
		return i18n.Refusals.Text(c.Language, message)
	}
	for _, format := range refusalFormats {
		if match := format.pattern.FindStringSubmatch(message); match != nil {
			args := make([]any, len(match)-1)
			for i := range args {
				args[i] = c.labels(match[i+1])
			}
			if last := len(args) - 1; strings.HasSuffix(format.english, ": %s") && args[last] == match[last+1] {
				args[last] = c.Reason(match[last+1]) // it may be another refusal
			}
			return i18n.Refusals.Text(c.Language, format.english, args...)
		}
	}
	return message
}

var fieldNames = regexp.MustCompile(`^[a-z][a-z_]*( [a-zID]+)*(, [a-z][a-z_ ]*)*$`)

// labels translates a part of a stored message that is the name of a field, or a list of such names.
func (c *Context) labels(part string) string {
	if !fieldNames.MatchString(part) {
		return part
	}
	names := strings.Split(part, ", ")
	for i, name := range names {
		if Translated(Phrase(name)) {
			names[i] = c.Term(name)
		}
	}
	return strings.Join(names, ", ")
}
