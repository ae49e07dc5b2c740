package segment

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	maxDepth  = 10
	maxRules  = 200
	maxValues = 1000
)

// Rule is a question about a customer: one of And, Or and Not, or a comparison of a field. A comparison
// with a value that the customer lacks is false, and its Not is true. The empty rule holds for everyone.
type Rule struct {
	And []Rule `json:"and,omitzero"`
	Or  []Rule `json:"or,omitzero"`
	Not *Rule  `json:"not,omitempty"`

	Field string          `json:"field,omitempty" doc:"One of those at /segment-fields"`
	Key   string          `json:"key,omitempty" doc:"Which consent, or which custom field"`
	Op    Operator        `json:"op,omitempty"`
	Value json.RawMessage `json:"value,omitempty"`
}

// UnmarshalJSON refuses unknown names: a misspelt "and" would otherwise select everyone.
func (r *Rule) UnmarshalJSON(data []byte) error {
	type plain Rule
	decoder := json.NewDecoder(strings.NewReader(string(data)))
	decoder.DisallowUnknownFields()
	return decoder.Decode((*plain)(r))
}

// Operator says how a field is compared.
type Operator string

// The operators.
const (
	Equal         Operator = "eq"
	Above         Operator = "gt"
	AtLeast       Operator = "gte"
	Below         Operator = "lt"
	AtMost        Operator = "lte"
	AnyOf         Operator = "any_of"
	Contains      Operator = "contains"
	Present       Operator = "present"
	WithinDays    Operator = "within_days"
	OlderThanDays Operator = "older_than_days"
	InNextDays    Operator = "in_next_days"
	Before        Operator = "before"
	Since         Operator = "since"
)

// Compare returns the rule that compares a field with a number, a boolean, a text or a list of texts.
func Compare[V int | bool | string | []string](field string, op Operator, value V) Rule {
	encoded, _ := json.Marshal(value) //nolint:errchkjson // none of these types can fail
	return Rule{Field: field, Op: op, Value: encoded}
}

// Condition is a compiled rule: SQL about the customer c and their facts f. All that users have
// written is in Args.
type Condition struct {
	SQL  string
	Args []any
}

func sql(text string, args ...any) Condition { return Condition{text, args} }

// Compile checks a rule and returns its condition. A refusal points into the input that is called name.
func (r Rule) Compile(tx *postgres.Tx, name string) (Condition, error) {
	c := compiler{tx: tx}
	return c.compile(r, name, 1)
}

type compiler struct {
	tx    *postgres.Tx
	rules int
}

func (c *compiler) compile(r Rule, path string, depth int) (Condition, error) {
	forms := 0
	isComparison := r.Field != "" || r.Op != "" || r.Key != "" || r.Value != nil
	for _, given := range []bool{r.And != nil, r.Or != nil, r.Not != nil, isComparison} {
		if given {
			forms++
		}
	}
	c.rules++
	switch {
	case depth > maxDepth || c.rules > maxRules:
		return Condition{}, fault.Field(path, "A definition may have at most %d rules, nested %d deep",
			maxRules, maxDepth)
	case forms > 1:
		return Condition{}, fault.Field(path, "%s must have only one of: and, or, not, field", path)
	case forms == 0:
		return sql("true"), nil
	case r.And != nil:
		return c.join(r.And, "true", " AND ", path+"/and", depth)
	case r.Or != nil:
		return c.join(r.Or, "false", " OR ", path+"/or", depth)
	case r.Not != nil:
		inner, err := c.compile(*r.Not, path+"/not", depth+1)
		if err != nil {
			return Condition{}, err
		}
		return sql("("+inner.SQL+") IS NOT TRUE", inner.Args...), nil
	}
	return c.compare(r, path)
}

func (c *compiler) compare(r Rule, path string) (Condition, error) {
	f, known := fields[r.Field]
	if !known {
		names := strings.Join(slices.Sorted(maps.Keys(fields)), ", ")
		return Condition{}, fault.Field(path+"/field", "There is no field %.50q; there are: %s", r.Field, names)
	}
	if _, err := oneOf(r.Op, f.Operators); err != nil {
		return Condition{}, fault.Field(path+"/op", "%s: %s", r.Field, fault.From(err).Message)
	}
	condition, err := f.compile(c.tx, r)
	if fault.Has(err, fault.Invalid) {
		err = fault.Field(path, "%s: %s", r.Field, fault.From(err).Message)
	}
	return condition, err
}

func (c *compiler) join(rules []Rule, empty, connective, path string, depth int) (Condition, error) {
	joined := sql(empty)
	for i, r := range rules {
		part, err := c.compile(r, fmt.Sprintf("%s/%d", path, i), depth+1)
		if err != nil {
			return part, err
		}
		joined = sql(joined.SQL+connective+"("+part.SQL+")", append(joined.Args, part.Args...)...)
	}
	return joined, nil
}

// same reports whether two rules say the same, however their values are spaced.
func (r Rule) same(other *Rule) bool {
	a, err := json.Marshal(r)
	if err != nil {
		return false
	}
	b, err := json.Marshal(other)
	return err == nil && string(a) == string(b)
}
