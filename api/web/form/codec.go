package form

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
)

const (
	momentLayout  = "2006-01-02T15:04"
	percentDigits = 2
)

// Locale is what reading and writing amounts and times depends on.
type Locale struct {
	Currency string
	Zone     *time.Location
}

// Fill returns what the fields show for a record, which may be nil.
func (l Locale) Fill(fields []Field, record any) (url.Values, error) {
	document, err := json.Marshal(record)
	if err != nil {
		return nil, fmt.Errorf("a %T cannot fill a form", record) // the error may quote a value
	}
	values := url.Values{}
	l.fill(fields, gjson.ParseBytes(document), values)
	return values, nil
}

func (l Locale) fill(fields []Field, record gjson.Result, values url.Values) {
	for _, f := range flatten(fields) {
		value := record.Get(f.Name)
		switch {
		case f.Values != nil:
			values[f.Name] = f.Values
		case value.Type == gjson.Null, f.Kind == Secret:
		case f.Kind == Rows:
			for n := range value.Array() {
				l.fill(f.row(n), record, values)
			}
		default:
			values[f.Name] = l.write(f.Kind, value)
		}
	}
}

func (l Locale) write(kind Kind, value gjson.Result) (texts []string) {
	for _, item := range value.Array() {
		texts = append(texts, item.String())
	}
	switch kind {
	case Words, Numbers:
		return []string{strings.Join(texts, ", ")}
	case Money:
		return []string{money.Decimal(value.Int(), l.Currency)}
	case Percent:
		return []string{money.Rate(value.Int()).String()}
	case Moment:
		if value.Time().IsZero() {
			return nil
		}
		return []string{value.Time().In(l.Zone).Format(momentLayout)}
	default:
		return texts
	}
}

// An object is a part of the JSON that an input is decoded from.
type object = map[string]any

// Read decodes what was sent for the fields, and nothing else, into an operation's input. A field that was
// not sent at all is left out.
func (l Locale) Read(fields []Field, values url.Values, input any) error {
	document, err := l.read(fields, values, "")
	if err != nil {
		return err
	}
	// One name at a time, so that a refusal can point at its field.
	for _, name := range slices.Sorted(maps.Keys(document)) {
		part, err := json.Marshal(object{name: document[name]})
		if err != nil || json.Unmarshal(part, input) != nil {
			return fault.Field(name, "A value in this form is out of range")
		}
	}
	return nil
}

func (l Locale) read(fields []Field, values url.Values, prefix string) (object, error) {
	document := object{}
	for _, f := range flatten(fields) {
		if !f.given(values) {
			continue
		}
		value, err := l.parse(f, values)
		if err != nil {
			return nil, err
		}
		put(document, strings.TrimPrefix(f.Name, prefix), value)
	}
	return document, nil
}

func (f Field) given(values url.Values) bool {
	switch {
	case f.Kind == Rows:
		return true
	case f.Optional, f.Kind == Secret:
		return last(values[f.Name]) != ""
	default:
		return f.Kind != File && values.Has(f.Name)
	}
}

func put(document object, path string, value any) {
	name, rest, nested := strings.Cut(path, ".")
	if !nested {
		document[name] = value
		return
	}
	inner, present := document[name].(object)
	if !present {
		inner = object{}
		document[name] = inner
	}
	put(inner, rest, value)
}

// Split returns the items of a list that is separated by commas.
func Split(list string) []string { return nonEmpty(strings.Split(list, ",")) }

func nonEmpty(texts []string) []string {
	items := []string{}
	for _, item := range texts {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	return items
}

// ticked accepts what Kith's checkboxes send, and what one without a value does.
func ticked(input string) bool { return input == "true" || input == "on" }

var null = json.RawMessage("null")

func (l Locale) parse(f Field, values url.Values) (any, error) {
	input := strings.TrimSpace(last(values[f.Name]))
	switch f.Kind {
	case Rows:
		return l.parseRows(f, values)
	case Secret:
		return last(values[f.Name]), nil
	case Check:
		return ticked(input), nil
	case Checks:
		return nonEmpty(values[f.Name]), nil
	case Words:
		return Split(input), nil
	case Numbers:
		return l.parseNumbers(f.Name, input)
	case Number, Scale, Money, Percent:
		if input == "" {
			return null, nil
		}
		return l.Scaled(f.Kind, f.Name, input)
	case Moment:
		if input == "" {
			return null, nil
		}
		return l.parseMoment(f.Name, input)
	default:
		return input, nil
	}
}

func (l Locale) parseRows(f Field, values url.Values) ([]object, error) {
	rows := []object{}
	for _, n := range f.filledRows(values) {
		row, err := l.read(f.row(n), values, f.rowPrefix(n))
		if err != nil {
			return nil, err
		}
		rows = append(rows, row)
	}
	return rows, nil
}

func (l Locale) parseNumbers(name, input string) ([]int64, error) {
	numbers := []int64{}
	for _, item := range Split(input) {
		number, err := l.Scaled(Number, name, item)
		if err != nil {
			return nil, err
		}
		numbers = append(numbers, number)
	}
	return numbers, nil
}

func (l Locale) parseMoment(name, input string) (time.Time, error) {
	moment, err := time.ParseInLocation(momentLayout, input, l.Zone)
	if err != nil {
		return time.Time{}, fault.Field(name, "%s must be a date and a time", name)
	}
	return moment, nil
}

// Scaled reads a Number, or Money or a Percent in their smallest unit. It takes a point or a comma, as in 12.50
// and 12,50. A separator of thousands is refused, not guessed.
func (l Locale) Scaled(kind Kind, name, input string) (int64, error) {
	digits, refusal := 0, fault.Field(name, "%s must be a whole number", name)
	switch kind {
	case Money:
		digits = money.Digits(l.Currency)
		example := money.Decimal(1250, l.Currency)
		refusal = fault.Field(name, "%s must be a number. Enter an amount such as %s.", name, example)
	case Percent:
		digits, refusal = percentDigits, fault.Field(name, "%s must be a number with at most 2 decimals", name)
	default:
	}
	value, valid := money.ParseScaled(strings.TrimPrefix(strings.TrimSpace(input), "+"), digits)
	if !valid {
		return 0, refusal
	}
	return value, nil
}

// Complete reports whether every required field has a value.
func Complete(fields []Field, values url.Values) bool {
	return !slices.ContainsFunc(flatten(fields), func(f Field) bool {
		return f.Required && strings.TrimSpace(last(values[f.Name])) == ""
	})
}
