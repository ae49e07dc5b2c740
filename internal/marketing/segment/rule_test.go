package segment

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

var now = time.Date(2026, 4, 30, 12, 0, 0, 0, time.UTC)

// compileJSON compiles a rule that needs nothing from the database.
func compileJSON(t *testing.T, rule string) (Condition, error) {
	t.Helper()
	var r Rule
	require.NoError(t, json.Unmarshal([]byte(rule), &r))
	return r.Compile(&postgres.Tx{Now: now}, "rule")
}

func TestWhatARuleCompilesTo(t *testing.T) {
	const promoter, booked = `{"field":"nps","op":"gte","value":9}`, `{"field":"has_booking","op":"eq","value":true}`
	tenDaysAgo := time.Date(2026, 4, 20, 12, 0, 0, 0, time.UTC)
	for rule, want := range map[string]Condition{
		`{}`:         sql("true"),
		`{"and":[]}`: sql("true"),
		`{"or":[]}`:  sql("false"),

		promoter: sql("f.nps >= ?::bigint", int64(9)),
		// Unlike NOT, this is true for a customer who has no value.
		`{"not":` + promoter + `}`: sql("(f.nps >= ?::bigint) IS NOT TRUE", int64(9)),

		`{"and":[` + promoter + `,{"or":[` + booked + `,{"field":"visits","op":"lt","value":3}]}]}`: sql(
			"true AND (f.nps >= ?::bigint) AND "+
				"(false OR (f.next_visit_at IS NOT NULL) OR (coalesce(f.visits, 0) < ?::bigint))",
			int64(9), int64(3)),

		`{"field":"nps","op":"present","value":false}`:             sql("(f.nps IS NOT NULL) IS NOT TRUE"),
		`{"field":"last_visit","op":"within_days","value":10}`:     sql("f.last_visit_at >= ?", tenDaysAgo),
		`{"field":"last_visit","op":"older_than_days","value":10}`: sql("f.last_visit_at < ?", tenDaysAgo),

		`{"field":"language","op":"any_of","value":["de","fr"]}`: sql(
			"f.language = ANY (?)", postgres.Array[string]{"de", "fr"}),
		`{"field":"consent","key":"location","op":"eq","value":true}`: sql("? = ANY (f.granted)", "location"),
	} {
		got, err := compileJSON(t, rule)
		require.NoError(t, err, rule)
		assert.Equal(t, want, got, rule)
	}
}

func TestValuesAreArgumentsAndNeverSQL(t *testing.T) {
	for _, field := range []string{"city", "country", "tags", "class_tags"} {
		got, err := Compare(field, AnyOf, []string{"L'Isle?"}).Compile(&postgres.Tx{}, "rule")
		require.NoError(t, err, field)
		assert.NotContains(t, got.SQL, "Isle", field)
		assert.Len(t, got.Args, strings.Count(got.SQL, "?"), field)
		assert.Contains(t, got.Args, postgres.Array[string]{"L'Isle?"}, field)
	}
}

func TestRefusalsPointAtTheMistake(t *testing.T) {
	nested := func(depth int) string {
		return strings.Repeat(`{"not":`, depth-1) + "{}" + strings.Repeat("}", depth-1)
	}
	wide := func(rules int) string { return `{"or":[{}` + strings.Repeat(",{}", rules-2) + "]}" }
	for _, tc := range []struct{ rule, at, message string }{
		{`{"and":[],"or":[]}`, "rule", "must have only one of"},
		{`{"and":[{},{"not":{"field":"age"}}]}`, "rule/and/1/not/field", `There is no field "age"`},
		{`{"op":"eq","value":1}`, "rule/field", `There is no field ""`},
		{`{"field":"visits","op":"contains","value":1}`, "rule/op", "one of: eq, gt, gte, lt, lte, present"},
		{`{"field":"visits","op":"gt","value":1.5}`, "rule", "must be a whole number"},
		{`{"field":"visits","op":"gt","value":null}`, "rule", "must be a whole number"},
		{`{"field":"has_booking","op":"eq","value":"yes"}`, "rule", "must be true or false"},
		{`{"field":"last_visit","op":"within_days","value":-1}`, "rule", "must be 0 to 36600 days"},
		{`{"field":"last_visit","op":"since","value":"2026-02-30"}`, "rule", "must be a real date"},
		{`{"field":"last_visit","op":"before","value":""}`, "rule", "must be a real date"},
		{`{"field":"tags","op":"any_of","value":[]}`, "rule", "must list 1 to 1000 texts"},
		{`{"field":"tags","op":"any_of","value":"vip"}`, "rule", "must be a list of texts"},
		{`{"field":"language","op":"any_of","value":["de","xx"]}`, "rule", "each value must be one of: en, de"},
		{`{"field":"consent","key":"spam","op":"eq","value":true}`, "rule", "key must be one of: marketing"},
		{nested(11), "rule" + strings.Repeat("/not", 10), "nested 10 deep"},
		{wide(201), "rule/or/199", "at most 200 rules"},
	} {
		_, err := compileJSON(t, tc.rule)
		refusal := fault.From(err)
		assert.Equal(t, fault.Invalid, refusal.Kind, tc.rule)
		assert.Equal(t, tc.at, refusal.Field, tc.rule)
		assert.Contains(t, refusal.Message, tc.message, tc.rule)
	}
	for _, largest := range []string{nested(10), wide(200)} {
		_, err := compileJSON(t, largest)
		assert.NoError(t, err)
	}
}

func TestAMisspeltRuleDoesNotSelectEveryone(t *testing.T) {
	for _, rule := range []string{`{"all":[]}`, `{"not":{"feild":"visits"}}`} {
		assert.ErrorContains(t, json.Unmarshal([]byte(rule), new(Rule)), "unknown field", rule)
	}
}

func TestOperatorsOfCustomFields(t *testing.T) {
	for _, tc := range []struct {
		typ  customfield.Type
		rule Rule
		sql  string // a part of it; empty if the rule is refused
	}{
		{typ: customfield.Text, rule: Compare("", Contains, "yoga"), sql: "strpos(lower("},
		{typ: customfield.Text, rule: Compare("", Equal, "Yoga"), sql: "= lower("},
		{typ: customfield.Text, rule: Compare("", Above, "a")},
		{typ: customfield.Text, rule: Compare("", Equal, "")},
		{typ: customfield.Number, rule: Compare("", AtMost, 5), sql: "<= ?::text::jsonb"},
		{typ: customfield.Number, rule: Compare("", Contains, 5)},
		{typ: customfield.Date, rule: Compare("", Above, "2026-01-01"), sql: "> ?::text::jsonb"},
		{typ: customfield.Date, rule: Compare("", Above, "soon")},
		{typ: customfield.Checkbox, rule: Compare("", Equal, true), sql: "@> ?::text::jsonb"},
	} {
		t.Run(string(tc.typ)+" "+string(tc.rule.Op)+" "+string(tc.rule.Value), func(t *testing.T) {
			got, err := compareCustom(customfield.Field{Key: "level", Type: tc.typ}, tc.rule)
			if tc.sql == "" {
				assert.True(t, fault.Has(err, fault.Invalid))
				return
			}
			require.NoError(t, err)
			assert.Contains(t, got.SQL, tc.sql)
			assert.Len(t, got.Args, strings.Count(got.SQL, "?"))
		})
	}
}
