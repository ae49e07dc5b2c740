package customfield

import (
	"bytes"
	"encoding/json"
	"math/big"
	"regexp"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
)

const (
	maxText     = 500
	maxTextarea = 20_000
	// ListSeparator stands between the choices of a multiselect in text.
	ListSeparator = ", "
)

// Upload is the value of a file or image field.
type Upload struct {
	DocumentID uuid.UUID `json:"document_id"`
	Filename   string    `json:"filename"`
}

// Parse returns a JSON value as it is stored, or nil if it is null or blank. It needs no database.
func (f *Field) Parse(value json.RawMessage) (json.RawMessage, error) {
	if isNull(value) {
		return nil, nil
	}
	value = bytes.TrimSpace(value)
	if value[0] == '[' && f.Type == Multiselect {
		var choices []string
		if json.Unmarshal(value, &choices) != nil {
			return nil, f.refuse("must be a list of option keys")
		}
		return f.parseChoices(choices)
	}
	if value[0] == '[' || value[0] == '{' {
		return nil, f.refuse("is a %s field and cannot hold a list or an object", f.Type)
	}
	return f.ParseText(scalar(value))
}

// ParseText is Parse for a value as it stands in a spreadsheet or a form. It reads what Format writes.
func (f *Field) ParseText(input string) (json.RawMessage, error) {
	input = strings.TrimSpace(input)
	if input == "" {
		return nil, nil
	}
	switch f.Type {
	case Text:
		return f.parseString(text.Line(f.Label, maxText)(input))
	case Textarea:
		return f.parseString(text.Block(f.Label, maxTextarea)(input))
	case Number:
		return f.parseNumber(input)
	case Select:
		key, err := f.choose(input)
		if err != nil {
			return nil, err
		}
		return json.Marshal(key)
	case Multiselect:
		return f.parseChoices(f.splitChoices(input))
	case Checkbox:
		checked, known := checkboxWords[strings.ToLower(input)]
		if !known {
			return nil, f.refuse(`must be true, false, "1" or "0"`)
		}
		return json.Marshal(checked)
	case Date:
		day, err := date.Parse(f.Label, input)
		if err != nil {
			return nil, err
		}
		return json.Marshal(day)
	default:
		return nil, f.refuse("is set by uploading a document")
	}
}

var checkboxWords = map[string]bool{"true": true, "1": true, "yes": true, "false": false, "0": false, "no": false}

func (f *Field) parseString(value string, err error) (json.RawMessage, error) {
	if err != nil || value == "" {
		return nil, err
	}
	if f.Pattern != "" {
		pattern := f.pattern
		if pattern == nil {
			pattern, err = text.ParsePattern("pattern", f.Pattern)
			if err != nil {
				return nil, err
			}
		}
		if err := pattern.Check(f.Label, value); err != nil {
			return nil, err
		}
	}
	return json.Marshal(value)
}

var decimal = regexp.MustCompile(`^[+-]?(\d{1,30}(\.\d{0,30})?|\.\d{1,30})([eE][+-]?\d{1,2})?$`)

// parseNumber keeps every digit: a member number must not pass through a float.
func (f *Field) parseNumber(input string) (json.RawMessage, error) {
	number := new(big.Rat)
	if !decimal.MatchString(input) {
		return nil, f.refuse("must be a number such as 42 or -1.5, of up to 30 digits")
	}
	number.SetString(input)
	decimals, _ := number.FloatPrec()
	plain := number.FloatString(decimals)
	if !decimal.MatchString(plain) {
		return nil, f.refuse("must have at most 30 digits before and after the point")
	}
	return json.RawMessage(plain), nil
}

// choose returns the key of the option with a key or a label, preferring the exact spelling.
func (f *Field) choose(input string) (string, error) {
	for _, matches := range []func(Option) bool{
		func(o Option) bool { return o.Key == input },
		func(o Option) bool { return o.Label == input },
		func(o Option) bool { return strings.EqualFold(o.Key, input) || strings.EqualFold(o.Label, input) },
	} {
		if i := slices.IndexFunc(f.Options, matches); i >= 0 {
			return f.Options[i].Key, nil
		}
	}
	return "", f.refuse("has no option %.200q", input)
}

// splitChoices divides text at its commas, except those inside an option's name.
func (f *Field) splitChoices(input string) (choices []string) {
	const longestName = 8 // in parts between commas
	for parts := strings.Split(input, ","); len(parts) > 0; {
		n := min(len(parts), longestName)
		for ; n > 1; n-- {
			if _, err := f.choose(strings.TrimSpace(strings.Join(parts[:n], ","))); err == nil {
				break
			}
		}
		choices = append(choices, strings.Join(parts[:n], ","))
		parts = parts[n:]
		if len(choices) > maxOptions {
			break // parseChoices refuses them
		}
	}
	return choices
}

func (f *Field) parseChoices(choices []string) (json.RawMessage, error) {
	if len(choices) > maxOptions {
		return nil, f.refuse("may list at most %d options", maxOptions)
	}
	var keys []string
	for _, choice := range choices {
		choice = strings.TrimSpace(choice)
		if choice == "" {
			continue
		}
		key, err := f.choose(choice)
		if err != nil {
			return nil, err
		}
		if !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
	}
	if keys == nil {
		return nil, nil
	}
	return json.Marshal(keys)
}

// Format returns a stored value for people to read. It also copes with one from before the field changed.
func (f *Field) Format(value json.RawMessage) string {
	var (
		keys   []string
		upload Upload
	)
	switch {
	case isNull(value):
		return ""
	case value[0] == '{' && json.Unmarshal(value, &upload) == nil:
		return upload.Filename
	case value[0] == 't':
		return "Yes"
	case value[0] == 'f':
		return "No"
	case value[0] != '[' || json.Unmarshal(value, &keys) != nil:
		keys = []string{scalar(value)}
	}
	for i, key := range keys {
		if at := slices.IndexFunc(f.Options, func(o Option) bool { return o.Key == key }); at >= 0 {
			keys[i] = f.Options[at].Label
		}
	}
	return strings.Join(keys, ListSeparator)
}

func (f *Field) refuse(format string, args ...any) error {
	return fault.Field(f.Label, "%s "+format, append([]any{f.Label}, args...)...)
}

func isNull(value json.RawMessage) bool {
	value = bytes.TrimSpace(value)
	return len(value) == 0 || string(value) == "null"
}

// scalar returns a JSON string's content, or a number or boolean as it is written.
func scalar(value json.RawMessage) string {
	var content string
	if json.Unmarshal(value, &content) == nil {
		return content
	}
	return string(value)
}
