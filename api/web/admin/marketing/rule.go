package marketing

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/marketing/segment"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/tenant/catalog"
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
	row := []form.Field{form.Of(form.Select, "choice", options...).As(choice), form.Of(form.Text, "value")}
	return form.Set(form.Rows, name, row...).As(title)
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
	parts := []string{c.rule.Field, c.rule.Key, string(c.rule.Op), strings.Trim(string(c.rule.Value), `["]`)}
	return strings.Trim(strings.Join(parts, ":"), ":")
}

var operatorWords = map[segment.Operator]string{
	segment.WithinDays:    "in the last … days",
	segment.OlderThanDays: "more than … days ago",
	segment.InNextDays:    "in the next … days",
	segment.Before:        "before the date",
	segment.Since:         "since the date",
	segment.AtLeast:       "at least", segment.AtMost: "at most", segment.Equal: "exactly",
	segment.AnyOf: "one of", segment.Contains: "contains",
}

// A builder turns rules into lines and back.
type builder struct {
	c          *ui.Context
	conditions []condition
}

func newBuilder(c *ui.Context, tx *postgres.Tx) (builder, error) {
	b := builder{c: c}
	open := func(label, field, key string, takes form.Kind, operators ...segment.Operator) {
		for _, op := range operators {
			b.conditions = append(b.conditions, condition{
				label: label + ": " + c.T(operatorWords[op]),
				rule:  segment.Rule{Field: field, Key: key, Op: op},
				takes: takes,
			})
		}
	}
	fixed := func(label, key string, rule segment.Rule) {
		rule.Key = key
		b.conditions = append(b.conditions, condition{label: label, rule: rule})
	}
	for _, field := range [][2]string{
		{"last_visit", "Last visit"}, {"first_visit", "First visit"}, {"created_at", "Customer since"},
	} {
		open(c.T(field[1]), field[0], "", form.Number, segment.WithinDays, segment.OlderThanDays)
		open(c.T(field[1]), field[0], "", form.Date, segment.Before, segment.Since)
	}
	open(c.T("Spend"), "spend", "", form.Money, segment.AtLeast, segment.AtMost)
	open(c.T("Wallet balance"), "balance", "", form.Money, segment.AtLeast, segment.AtMost)
	open(c.T("Pass expires"), "pass_expiry", "", form.Number, segment.InNextDays)
	open(c.T("Pass expires"), "pass_expiry", "", form.Date, segment.Before, segment.Since)
	for _, field := range [][2]string{
		{"credits_left", "Credits left"}, {"visits", "Visits"}, {"churn_score", "Churn risk"}, {"nps", "NPS"},
	} {
		open(c.T(field[1]), field[0], "", form.Number, segment.AtLeast, segment.AtMost, segment.Equal)
	}
	for _, field := range [][2]string{
		{"tags", "Tags"}, {"class_tags", "Tags of visited classes"}, {"city", "City"}, {"country", "Country code"},
	} {
		open(c.T(field[1]), field[0], "", form.Words, segment.AnyOf)
	}
	fixed(c.T("Has a booking ahead"), "", segment.Compare("has_booking", segment.Equal, true))
	fixed(c.T("Has no booking ahead"), "", segment.Compare("has_booking", segment.Equal, false))
	for _, status := range []string{"active", "paused", "past_due", "suspended", "cancelled"} {
		rule := segment.Compare("membership_status", segment.AnyOf, []string{status})
		fixed(c.T("Membership")+": "+c.Word(status), "", rule)
	}
	for _, language := range ui.LanguageOptions() {
		rule := segment.Compare("language", segment.AnyOf, []string{language.Value})
		fixed(c.T("Language")+": "+language.Label, "", rule)
	}
	for _, purpose := range append(ui.Words(c, "marketing"), ui.Words(c, message.Channels...)...) {
		fixed(c.T("Consents")+": "+purpose.Label, purpose.Value, segment.Compare("consent", segment.Equal, true))
	}
	products, err := ui.OptionsOf(tx, product.OfKind(product.Membership, product.Pass))
	if err != nil {
		return builder{}, err
	}
	outlets, err := ui.OptionsOf(tx, catalog.OutletList)
	if err != nil {
		return builder{}, err
	}
	for _, p := range products {
		fixed(c.T("Product")+": "+p.Label, "", segment.Compare("product", segment.AnyOf, []string{p.Value}))
	}
	for _, o := range outlets {
		fixed(c.T("Outlet")+": "+o.Label, "", segment.Compare("outlet", segment.AnyOf, []string{o.Value}))
	}
	custom, err := customfield.Current(tx)
	if err != nil {
		return builder{}, err
	}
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
	return b, nil
}

func (b builder) options() (options []ui.Option) {
	for _, cond := range b.conditions {
		options = append(options, ui.Option{Value: cond.id(), Label: cond.label, Complete: cond.takes == ""})
	}
	return append(options, ui.Option{Value: asJSON, Label: b.c.T("Advanced, as JSON")})
}

func (b builder) rule(l line) (rule segment.Rule, err error) {
	if l.Choice == asJSON {
		if json.Unmarshal([]byte(l.Value), &rule) != nil {
			return rule, fault.New(fault.Invalid, "%s", b.c.T("The JSON cannot be read."))
		}
		return rule, nil
	}
	i := slices.IndexFunc(b.conditions, func(cond condition) bool { return cond.id() == l.Choice })
	if i < 0 {
		return rule, fault.New(fault.Invalid, "%s", b.c.T("Choose from the list."))
	}
	cond := b.conditions[i]
	if cond.takes == "" {
		return cond.rule, nil
	}
	value, valid := b.value(cond.takes, strings.TrimSpace(l.Value))
	if !valid {
		return rule, fault.New(fault.Invalid, "%s", b.c.T("“%s” needs a valid value.", cond.label))
	}
	cond.rule.Value = value
	return cond.rule, nil
}

func (b builder) value(kind form.Kind, input string) (value json.RawMessage, valid bool) {
	switch kind {
	case form.Number, form.Money:
		number, err := b.c.Locale().Scaled(kind, "value", input)
		return encode(number), err == nil
	case form.Words:
		return encode(form.Split(input)), input != ""
	default:
		return encode(input), input != ""
	}
}

// line returns the choice that gives exactly this rule back.
func (b builder) line(rule segment.Rule) line {
	value := gjson.ParseBytes(rule.Value)
	for _, cond := range b.conditions {
		l := line{Choice: cond.id()}
		if cond.takes != "" {
			var items []string
			for _, item := range value.Array() {
				items = append(items, item.String())
			}
			l.Value = strings.Join(items, ", ")
			if cond.takes == form.Money {
				l.Value = money.Decimal(value.Int(), b.c.Org.Currency)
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
	match := ui.Translate(b.c,
		ui.Option{Value: "all", Label: "All conditions must hold"},
		ui.Option{Value: matchAny, Label: "One condition is enough"},
	)
	return []form.Field{
		lines("rules", title, "Condition", b.options()),
		form.Of(form.Select, "match", match...).As("How they combine"),
		lines("except", "Except", "Condition", b.options()),
	}
}

func (b builder) show(rule *segment.Rule) (s selection) {
	s.Match = "all"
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
		rule, err := b.rule(l)
		if err != nil {
			return segment.Rule{}, err
		}
		whole.And = append(whole.And, rule)
	}
	if s.Match == matchAny && len(whole.And) > 0 {
		whole.And = []segment.Rule{{Or: whole.And}}
	}
	for _, l := range s.Except {
		rule, err := b.rule(l)
		if err != nil {
			return segment.Rule{}, err
		}
		whole.And = append(whole.And, segment.Rule{Not: &rule})
	}
	return whole, nil
}
