package studio

import (
	"bytes"
	"cmp"
	"encoding/json"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/panel"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/marketing/segment"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// asJSON is the choice for whatever the API can say and the lists cannot, so that saving never loses it.
const asJSON = "json"

// A line is a row of a builder: a choice from its list, and what completes it.
type line struct {
	Choice string `json:"choice"`
	Value  string `json:"value"`
}

func lines(name, title, choice string, options []ui.Option) form.Field {
	options = append([]ui.Option{{Label: "–", Complete: true}}, options...)
	return form.Set(form.Rows, name, form.Of(form.Select, "choice", options...).As(choice), form.Of(form.Text, "value")).As(title)
}

func encode(value any) json.RawMessage {
	encoded, _ := json.Marshal(value) // rules, steps and their values cannot fail
	return encoded
}

func same(a, b any) bool { return bytes.Equal(encode(a), encode(b)) }

// A condition is a choice in the builder of rules. Its rule lacks a value unless that is fixed.
type condition struct {
	label string
	rule  segment.Rule
	takes form.Kind
}

func (c condition) id() string {
	return strings.Trim(strings.Join([]string{c.rule.Field, c.rule.Key, string(c.rule.Op), strings.Trim(string(c.rule.Value), `["]`)}, ":"), ":")
}

var operatorWords = map[segment.Operator]string{
	segment.WithinDays: "in the last … days", segment.OlderThanDays: "more than … days ago", segment.Before: "before the date", segment.Since: "since the date",
	segment.AtLeast: "at least", segment.AtMost: "at most", segment.Equal: "exactly", segment.AnyOf: "one of", segment.Contains: "contains",
}

// A builder turns rules into lines and back.
type builder struct {
	v          *panel.Visit
	conditions []condition
}

func newBuilder(v *panel.Visit, tx *postgres.Tx) (builder, error) {
	b := builder{v: v}
	open := func(label, field, key string, takes form.Kind, operators ...segment.Operator) {
		for _, op := range operators {
			b.conditions = append(b.conditions, condition{label + ": " + v.T(operatorWords[op]), segment.Rule{Field: field, Key: key, Op: op}, takes})
		}
	}
	fixed := func(label, key string, rule segment.Rule) {
		rule.Key = key
		b.conditions = append(b.conditions, condition{label: label, rule: rule})
	}
	for _, field := range [][2]string{{"last_visit", "Last visit"}, {"first_visit", "First visit"}, {"created_at", "Customer since"}} {
		open(v.T(field[1]), field[0], "", form.Number, segment.WithinDays, segment.OlderThanDays)
		open(v.T(field[1]), field[0], "", form.Date, segment.Before, segment.Since)
	}
	open(v.T("Spend"), "spend", "", form.Money, segment.AtLeast, segment.AtMost)
	for _, field := range [][2]string{{"visits", "Visits"}, {"churn_score", "Churn risk"}, {"nps", "NPS"}} {
		open(v.T(field[1]), field[0], "", form.Number, segment.AtLeast, segment.AtMost, segment.Equal)
	}
	for _, field := range [][2]string{{"tags", "Tags"}, {"class_tags", "Tags of visited classes"}, {"city", "City"}, {"country", "Country code"}} {
		open(v.T(field[1]), field[0], "", form.Words, segment.AnyOf)
	}
	fixed(v.T("Has a booking ahead"), "", segment.Compare("has_booking", segment.Equal, true))
	fixed(v.T("Has no booking ahead"), "", segment.Compare("has_booking", segment.Equal, false))
	for _, status := range []string{"active", "paused", "past_due", "suspended", "cancelled"} {
		fixed(v.T("Membership")+": "+v.Word(status), "", segment.Compare("membership_status", segment.AnyOf, []string{status}))
	}
	for _, language := range ui.LanguageOptions() {
		fixed(v.T("Language")+": "+language.Label, "", segment.Compare("language", segment.AnyOf, []string{language.Value}))
	}
	for _, purpose := range append([]ui.Option{{Value: "marketing", Label: v.T("Marketing")}}, ui.Words(v, message.Channels...)...) {
		fixed(v.T("Consents")+": "+purpose.Label, purpose.Value, segment.Compare("consent", segment.Equal, true))
	}
	custom, err := customfield.Current(tx)
	for _, f := range custom {
		switch f.Type {
		case customfield.Number, customfield.Date:
			open(f.Label, "custom", f.Key, form.Text, segment.AtLeast, segment.AtMost)
		case customfield.Text, customfield.Textarea:
			open(f.Label, "custom", f.Key, form.Text, segment.Equal, segment.Contains)
		case customfield.Select, customfield.Multiselect:
			open(f.Label, "custom", f.Key, form.Words, segment.AnyOf)
		case customfield.Checkbox:
			fixed(f.Label, f.Key, segment.Compare("custom", segment.Equal, true))
		default:
			fixed(f.Label, f.Key, segment.Compare("custom", segment.Present, true))
		}
	}
	return b, err
}

func (b builder) options() (options []ui.Option) {
	for _, c := range b.conditions {
		options = append(options, ui.Option{Value: c.id(), Label: c.label, Complete: c.takes == ""})
	}
	return append(options, ui.Option{Value: asJSON, Label: b.v.T("Advanced, as JSON")})
}

func (b builder) rule(l line) (rule segment.Rule, err error) {
	if l.Choice == asJSON {
		if json.Unmarshal([]byte(l.Value), &rule) != nil {
			err = fault.New(fault.Invalid, "%s", b.v.T("The JSON cannot be read."))
		}
		return rule, err
	}
	for _, c := range b.conditions {
		if c.id() != l.Choice {
			continue
		}
		rule, value := c.rule, strings.TrimSpace(l.Value)
		switch c.takes {
		case "":
			return rule, nil
		case form.Number, form.Money:
			var number int64
			number, err = b.v.Locale.Scaled(c.takes, "value", value)
			rule.Value = encode(number)
		case form.Words:
			rule.Value = encode(form.Split(value))
		default:
			rule.Value = encode(value)
		}
		if err != nil || value == "" {
			return rule, fault.New(fault.Invalid, "%s", b.v.T("“%s” needs a valid value.", c.label))
		}
		return rule, nil
	}
	return rule, fault.New(fault.Invalid, "%s", b.v.T("Choose from the list."))
}

// line returns the choice that gives exactly this rule back.
func (b builder) line(rule segment.Rule) line {
	value := gjson.ParseBytes(rule.Value)
	for _, c := range b.conditions {
		l := line{Choice: c.id()}
		if c.takes != "" {
			var items []string
			for _, item := range value.Array() {
				items = append(items, item.String())
			}
			if l.Value = strings.Join(items, ", "); c.takes == form.Money {
				l.Value = money.Decimal(value.Int(), b.v.Org.Currency)
			}
		}
		if again, err := b.rule(l); err == nil && same(again, rule) {
			return l
		}
	}
	return line{asJSON, string(encode(rule))}
}

// selection is a rule as the builder shows it.
type selection struct {
	Match  string `json:"match"`
	Rules  []line `json:"rules"`
	Except []line `json:"except"`
}

const matchAny = "any"

func (b builder) fields(title string) []form.Field {
	match := []ui.Option{{Value: "all", Label: b.v.T("All conditions must hold")}, {Value: matchAny, Label: b.v.T("One condition is enough")}}
	return []form.Field{
		lines("rules", title, "Condition", b.options()), form.Of(form.Select, "match", match...).As("How they combine"),
		lines("except", "Except", "Condition", b.options()),
	}
}

func (b builder) show(rule *segment.Rule) (s selection) {
	all := []segment.Rule{}
	if rule != nil && rule.And != nil {
		all = rule.And
	} else if rule != nil && !same(rule, segment.Rule{}) {
		all = []segment.Rule{*rule}
	}
	var included []segment.Rule
	for _, r := range all {
		if r.Not != nil {
			s.Except = append(s.Except, b.line(*r.Not))
		} else {
			included = append(included, r)
		}
	}
	if len(included) == 1 && len(included[0].Or) > 0 {
		s.Match, included = matchAny, included[0].Or
	}
	for _, r := range included {
		s.Rules = append(s.Rules, b.line(r))
	}
	return s
}

func (b builder) read(s selection) (whole segment.Rule, err error) {
	for _, l := range s.Rules {
		rule, ruleErr := b.rule(l)
		whole.And, err = append(whole.And, rule), cmp.Or(err, ruleErr)
	}
	if s.Match == matchAny && len(whole.And) > 0 {
		whole.And = []segment.Rule{{Or: whole.And}}
	}
	for _, l := range s.Except {
		rule, ruleErr := b.rule(l)
		whole.And, err = append(whole.And, segment.Rule{Not: &rule}), cmp.Or(err, ruleErr)
	}
	return whole, err
}
