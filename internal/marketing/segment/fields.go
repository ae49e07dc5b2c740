package segment

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/people/facts"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Field is something that a rule can ask about.
type Field struct {
	Name      string     `json:"name"`
	Doc       string     `json:"description"`
	Operators []Operator `json:"operators"`
	Choices   []string   `json:"choices,omitempty" doc:"Its values or keys, if they are fixed"`

	compile func(*postgres.Tx, Rule) (Condition, error)
}

// Fields lists them by name, for a builder to offer.
func Fields() (all []Field) {
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		f := fields[name]
		f.Name = name
		all = append(all, f)
	}
	return all
}

var (
	comparisons = map[Operator]string{Equal: "=", Above: ">", AtLeast: ">=", Below: "<", AtMost: "<="}
	numeric     = []Operator{Equal, Above, AtLeast, Below, AtMost, Present}
	listed      = []Operator{AnyOf, Present}
	purposes    = []string{
		"marketing", "email", "sms", "push", "whatsapp", "newsletter", "analytics", "data_processing", "location",
		"third_party_sharing", "terms", "waiver",
	}
)

var fields = map[string]Field{
	"last_visit":  moment("The latest booking that has begun and was neither cancelled nor missed", "f.last_visit_at"),
	"first_visit": moment("The earliest such booking", "f.first_visit_at"),
	"created_at":  moment("When the record was made", "f.recorded_at"),
	"visits":      number("The number of visits", "coalesce(f.visits, 0)"),
	"spend":       number("The money taken from them, in minor units", "coalesce(f.spend, 0)"),
	"nps":         number("Their latest answer, 0 to 10", "f.nps"),
	"churn_score": number("0 to 100; missing before the first visit", facts.ChurnSQL),
	"has_booking": {Doc: "Whether a booking lies ahead", Operators: []Operator{Equal}, compile: byBooking},
	// Folding is slow, so the first two branches decide nearly every row without it.
	"city": list("In any case, with or without accents", "f.city <> ''", `CASE
		WHEN f.city = ANY (?) THEN true
		WHEN ascii(f.city) < 128 AND ascii(f.city) | 32 <> ALL (array(SELECT ascii(fold(unnest(?::text[]))) | 32))
			THEN false
		ELSE fold(f.city) = ANY (array(SELECT fold(unnest(?::text[])))) END`),
	"country": list("Two-letter codes", "f.country <> ''", "f.country = ANY (array(SELECT upper(unnest(?::text[]))))"),
	"language": list("The language of their messages", "true", "f.language = ANY (?)",
		"en", "de", "fr", "it", "id", "ms"),
	"kind": list("The kind of record", "true", "f.kind = ANY (?)", "customer", "dependent", "guest"),
	"tags": list("In any case", "f.tags <> '{}'",
		"f.tags <> '{}' AND (f.tags && ?::text[] OR "+lowered("f.tags")+" && (SELECT "+lowered("?::text[]")+"))"),
	"class_tags": list("The tags of the services that they have visited",
		"f.service_ids && array(SELECT id FROM services WHERE tags <> '{}')",
		"f.service_ids && array(SELECT id FROM services WHERE "+lowered("tags")+" && "+lowered("?::text[]")+")"),
	"membership_status": list("The status of any of their memberships",
		"f.membership_statuses <> '{}'", "f.membership_statuses && ?::text[]",
		"pending", "active", "paused", "past_due", "suspended", "cancelled"),
	"credits_left": {
		Doc: "On their valid passes together; missing without one", Operators: numeric, compile: byCredits,
	},
	"pass_expiry": {
		Doc:       "The last day of any valid pass that has credits left",
		Operators: []Operator{InNextDays, Before, Since, Present},
		compile:   byPassExpiry,
	},
	"balance": {
		Doc:       "Of their wallet, in minor units",
		Operators: []Operator{Equal, Above, AtLeast, Below, AtMost},
		compile:   byBalance,
	},
	"product": list("The ID or name of a membership that is running, or of a pass that has credits left",
		holding("SELECT id FROM products"), holding(named("products"))),
	"outlet": list("The ID or name of one of their outlets",
		"f.outlet_ids <> '{}'", "f.outlet_ids && array("+named("outlets")+")"),
	"consent": {
		Doc:       "Whether they agree to the purpose in key",
		Operators: []Operator{Equal},
		Choices:   purposes,
		compile:   byConsent,
	},
	"custom": {
		Doc:       "The custom field whose key or ID is in key",
		Operators: append([]Operator{AnyOf, Contains}, numeric...),
		compile:   byCustomField,
	},
}

func lowered(array string) string {
	return "string_to_array(lower(array_to_string(" + array + `, chr(31)) COLLATE "und-x-icu"), chr(31))`
}

func oneOf[T ~string](value T, allowed []T) (T, error) { return text.OneOf("it", allowed...)(value) }

func refuse(format string, args ...any) error { return fault.New(fault.Invalid, format, args...) }

func valueOf[T any](r Rule, wanted string) (value T, err error) {
	if string(r.Value) == "null" || json.Unmarshal(r.Value, &value) != nil {
		err = refuse("the value of %s must be %s", r.Op, wanted)
	}
	return value, err
}

// whether compares a condition with the rule's value.
func whether(r Rule, c Condition) (Condition, error) {
	yes, err := valueOf[bool](r, "true or false")
	if err != nil {
		return Condition{}, err
	}
	if !yes {
		c.SQL = "(" + c.SQL + ") IS NOT TRUE"
	}
	return c, nil
}

func number(doc, expression string) Field {
	return Field{Doc: doc, Operators: numeric, compile: func(tx *postgres.Tx, r Rule) (Condition, error) {
		var args []any
		if expression == facts.ChurnSQL {
			args = append(args, tx.Now)
		}
		if r.Op == Present {
			return whether(r, sql(expression+" IS NOT NULL", args...))
		}
		value, err := valueOf[int64](r, "a whole number")
		if err != nil {
			return Condition{}, err
		}
		return sql(expression+" "+comparisons[r.Op]+" ?::bigint", append(args, value)...), nil
	}}
}

func moment(doc, column string) Field {
	compile := func(tx *postgres.Tx, r Rule) (Condition, error) {
		if r.Op == Present {
			return whether(r, sql(column+" IS NOT NULL"))
		}
		boundary, err := boundaryOf(tx, r)
		if err != nil {
			return Condition{}, err
		}
		if r.Op == WithinDays || r.Op == Since {
			return sql(column+" >= ?", boundary), nil
		}
		return sql(column+" < ?", boundary), nil
	}
	return Field{Doc: doc, Operators: []Operator{WithinDays, OlderThanDays, Before, Since, Present}, compile: compile}
}

// boundaryOf returns the moment that a rule compares with: some days ago, or the local start of a given day.
func boundaryOf(tx *postgres.Tx, r Rule) (time.Time, error) {
	if r.Op == WithinDays || r.Op == OlderThanDays {
		days, err := daysOf(r)
		return tx.Now.Add(-time.Duration(days) * 24 * time.Hour), err
	}
	day, err := dayOf(r)
	if err != nil {
		return time.Time{}, err
	}
	o, err := org.Current(tx)
	if err != nil {
		return time.Time{}, err
	}
	return day.Start(o.Zone()), nil
}

func daysOf(r Rule) (int, error) {
	const maxDays = 100 * 366
	days, err := valueOf[int](r, "a number of days")
	if err == nil && (days < 0 || days > maxDays) {
		return 0, refuse("the value of %s must be 0 to %d days", r.Op, maxDays)
	}
	return days, err
}

func dayOf(r Rule) (date.Date, error) {
	given, err := valueOf[string](r, "a day")
	if err != nil {
		return "", err
	}
	return date.Parse("the value", cmp.Or(given, "none"))
}

func texts(r Rule) (postgres.Array[string], error) {
	values, err := valueOf[[]string](r, "a list of texts")
	if err != nil {
		return nil, err
	}
	if len(values) == 0 || len(values) > maxValues {
		return nil, refuse("the value of %s must list 1 to %d texts", r.Op, maxValues)
	}
	for i := range values {
		values[i], err = text.RequiredLine("each value", 500)(values[i])
		if err != nil {
			return nil, err
		}
	}
	return values, nil
}

// list returns a field whose condition for AnyOf has the list of values for each of its arguments.
func list(doc, present, anyOf string, choices ...string) Field {
	compile := func(_ *postgres.Tx, r Rule) (Condition, error) {
		if r.Op == Present {
			return whether(r, sql(present))
		}
		values, err := texts(r)
		if err != nil {
			return Condition{}, err
		}
		if choices != nil {
			for _, value := range values {
				if _, err := text.OneOf("each value", choices...)(value); err != nil {
					return Condition{}, err
				}
			}
		}
		return sql(anyOf, slices.Repeat([]any{values}, strings.Count(anyOf, "?"))...), nil
	}
	return Field{Doc: doc, Operators: listed, Choices: choices, compile: compile}
}

func byBooking(_ *postgres.Tx, r Rule) (Condition, error) {
	return whether(r, sql("f.next_visit_at IS NOT NULL"))
}

func byConsent(_ *postgres.Tx, r Rule) (Condition, error) {
	if _, err := text.OneOf("key", purposes...)(r.Key); err != nil {
		return Condition{}, err
	}
	const granted, notRefused = "? = ANY (f.granted)", "(? = ANY (f.refused)) IS NOT TRUE"
	purpose := consent.Purpose(r.Key)
	switch {
	case purpose == consent.Marketing:
		return whether(r, sql(granted+" AND "+notRefused, r.Key, string(consent.MarketingConfirmed)))
	case purpose.GrantedByDefault():
		return whether(r, sql(notRefused, r.Key))
	}
	return whether(r, sql(granted, r.Key))
}

func byCustomField(tx *postgres.Tx, r Rule) (Condition, error) {
	set, err := customfield.Current(tx)
	if err != nil {
		return Condition{}, err
	}
	f := set.Find(r.Key)
	if f == nil {
		return Condition{}, refuse("there is no custom field %.200q", r.Key)
	}
	switch r.Op {
	case Present:
		return whether(r, sql("c.custom_values -> ?::text IS NOT NULL", f.ID.String()))
	case AnyOf:
		values, err := texts(r)
		if err != nil {
			return Condition{}, err
		}
		either := sql("false")
		for _, value := range values {
			one, err := compareCustom(*f, Compare("", Equal, value))
			if err != nil {
				return Condition{}, err
			}
			either = sql(either.SQL+" OR "+one.SQL, append(either.Args, one.Args...)...)
		}
		return either, nil
	}
	return compareCustom(*f, r)
}

func compareCustom(f customfield.Field, r Rule) (Condition, error) {
	const (
		asJSON = "(c.custom_values -> ?::text)"
		asText = `lower((c.custom_values ->> ?::text) COLLATE "und-x-icu")`
		given  = `lower(?::text COLLATE "und-x-icu")`
	)
	f.Pattern = "" // a value that could not be stored simply matches nobody
	value, err := f.Parse(r.Value)
	if err != nil {
		return Condition{}, err
	}
	id, isText := f.ID.String(), f.Type == customfield.Text || f.Type == customfield.Textarea
	switch {
	case value == nil:
		return Condition{}, refuse("%s needs a value", r.Op)
	case r.Op == Contains && isText:
		return sql("strpos("+asText+", "+given+") > 0", id, f.Format(value)), nil
	case r.Op == Equal && isText:
		return sql(asText+" = "+given, id, f.Format(value)), nil
	case r.Op == Equal:
		return sql(asJSON+" @> ?::text::jsonb", id, string(value)), nil
	case r.Op != Contains && (f.Type == customfield.Number || f.Type == customfield.Date):
		// A value from before the field had this type is no match.
		sameType := "jsonb_typeof" + asJSON + " = jsonb_typeof(?::text::jsonb)"
		comparison := asJSON + " " + comparisons[r.Op] + " ?::text::jsonb"
		return sql(sameType+" AND "+comparison, id, string(value), id, string(value)), nil
	}
	return Condition{}, refuse("a %s field has no operator %s", f.Type, r.Op)
}
