package customfield_test

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/test/property"
)

func field(typ customfield.Type) *customfield.Field {
	f := &customfield.Field{Label: "Field", Type: typ}
	if typ == customfield.Select || typ == customfield.Multiselect {
		f.Options = []customfield.Option{{Key: "gold", Label: "Gold"}, {Key: "slow", Label: "Slow, gentle"}}
	}
	return f
}

func TestParse(t *testing.T) {
	const refused = "refused"
	for typ, cases := range map[customfield.Type]map[string]string{
		customfield.Text: {
			`" a "`: `"a"`, `12345`: `"12345"`, `""`: ``, `"\u00ad"`: ``, `null`: ``, `"a\nb"`: refused,
			`["a"]`: refused,
		},
		customfield.Textarea: {`"a\nb"`: `"a\nb"`, `{}`: refused},
		customfield.Number: {
			`0`: `0`, `"010.50"`: `10.5`, `1e3`: `1000`, `12345678901234567891`: `12345678901234567891`,
			`"NaN"`: refused, `1e99`: refused, `true`: refused,
		},
		customfield.Select: {`"Gold"`: `"gold"`, `"gold"`: `"gold"`, `"tin"`: refused},
		customfield.Multiselect: {
			`["slow", "Gold", "gold"]`: `["slow","gold"]`, `"Slow, gentle, Gold"`: `["slow","gold"]`, `[]`: ``,
			`[1]`: refused,
		},
		customfield.Checkbox: {`"0"`: `false`, `true`: `true`, `1`: `true`, `"maybe"`: refused},
		customfield.Date:     {`"1990-06-15"`: `"1990-06-15"`, `"1990-02-30"`: refused},
		customfield.File:     {`"x"`: refused},
	} {
		for given, want := range cases {
			value, err := field(typ).Parse(json.RawMessage(given))
			if fault.Has(err, fault.Invalid) {
				value = json.RawMessage(refused)
			}
			assert.Equal(t, want, string(value), "%s %s", typ, given)
		}
	}
}

func TestParseTextReadsWhatFormatWrites(t *testing.T) {
	types := []customfield.Type{
		customfield.Text,
		customfield.Textarea,
		customfield.Number,
		customfield.Select,
		customfield.Multiselect,
		customfield.Checkbox,
		customfield.Date,
	}
	property.Check(t, func(t *rapid.T) {
		input := rapid.OneOf(
			rapid.String(),
			rapid.StringMatching(`-?\d{0,4}\.?\d{0,3}(e-?\d)?|(gold|slow)(,(gold|slow))?|19\d\d-0\d-1\d`),
		).
			Draw(t, "input")
		for _, typ := range types {
			f := field(typ)
			value, err := f.ParseText(input)
			if err != nil {
				require.True(t, fault.Has(err, fault.Invalid))
				continue
			}
			again, err := f.ParseText(f.Format(value))
			require.NoError(t, err)
			require.Equal(t, string(value), string(again))
		}
	})
}
