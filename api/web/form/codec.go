package form

import (
	"encoding/json"
	"fmt"
	"net/url"
	"strconv"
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

// Fill returns what the fields show for a record.
func (l Locale) Fill(fields []Field, record any) (url.Values, error) {
	document, err := json.Marshal(record)
	if err != nil {
		return nil, fmt.Errorf("a %T cannot fill a form", record)
	}
	values := url.Values{}
	l.fill(fields, gjson.ParseBytes(document), values)
	return values, nil
}

func (l Locale) fill(fields []Field, record gjson.Result, values url.Values) {
	for _, f := range fields {
		value := record.Get(f.Name)
		switch {
		case f.Kind == Group:
			l.fill(f.Fields, record, values)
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

// Read decodes what was sent for the fields, and nothing else, into an operation's input.
func (l Locale) Read(fields []Field, values url.Values, input any) error {
	object := map[string]any{}
	if err := l.read(fields, values, "", object); err != nil {
		return err
	}
	document, err := json.Marshal(object)
	if err == nil {
		err = json.Unmarshal(document, input)
	}
	if err != nil {
		return fault.New(fault.Invalid, "A value in this form is out of range")
	}
	return nil
}

func (l Locale) read(fields []Field, values url.Values, prefix string, object map[string]any) (err error) {
	for _, f := range fields {
		var value any
		switch {
		case f.Kind == Group:
			err = l.read(f.Fields, values, prefix, object)
		case f.Kind == Rows:
			rows := []map[string]any{}
			for _, n := range f.filledRows(values) {
				rows = append(rows, map[string]any{})
				err = fault.First(err, l.read(f.row(n), values, f.Name+"."+strconv.Itoa(n)+".", rows[len(rows)-1]))
			}
			put(object, f.Name, rows)
		case values.Get(f.Name) == "" && (f.Optional || f.Kind == Secret):
		default:
			value, err = l.parse(f, values[f.Name])
			put(object, strings.TrimPrefix(f.Name, prefix), value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func put(object map[string]any, path string, value any) {
	name, rest, nested := strings.Cut(path, ".")
	if !nested {
		object[name] = value
		return
	}
	inner, present := object[name].(map[string]any)
	if !present {
		inner = map[string]any{}
		object[name] = inner
	}
	put(inner, rest, value)
}

// Split returns the items of a list that is separated by commas.
func Split(list string) []string {
	items := []string{}
	for item := range strings.SplitSeq(list, ",") {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	return items
}

func (l Locale) parse(f Field, sent []string) (any, error) {
	var input string
	if len(sent) > 0 {
		input = sent[len(sent)-1]
	}
	switch f.Kind {
	case Check:
		return input == "true", nil
	case Checks:
		return Split(strings.Join(sent, ",")), nil
	case Words:
		return Split(input), nil
	case Numbers:
		numbers := []int64{}
		for _, item := range Split(input) {
			number, err := l.Scaled(Number, f.Name, item)
			if err != nil {
				return nil, err
			}
			numbers = append(numbers, number)
		}
		return numbers, nil
	case Number, Money, Percent, Moment:
		if strings.TrimSpace(input) == "" {
			return json.RawMessage("null"), nil
		}
		if f.Kind != Moment {
			return l.Scaled(f.Kind, f.Name, input)
		}
		at, err := time.ParseInLocation(momentLayout, input, l.Zone)
		if err != nil {
			return nil, fault.Field(f.Name, "%s must be a date and a time", f.Name)
		}
		return at, nil
	default:
		return input, nil
	}
}

// Scaled reads a Number, or Money or a Percent in their smallest unit.
func (l Locale) Scaled(kind Kind, name, input string) (int64, error) {
	digits := map[Kind]int{Money: money.Digits(l.Currency), Percent: percentDigits}[kind]
	value, valid := money.ParseScaled(input, digits)
	if !valid {
		return 0, fault.Field(name, "%s must be a number with at most %d decimals, and no separator of thousands", name, digits)
	}
	return value, nil
}
