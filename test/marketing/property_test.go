package marketing_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/test/kithtest"
)

// A model is what the test knows of a customer. A value that they lack has no entry.
type model struct {
	id       string
	numbers  map[string]int
	daysAgo  map[string]int // of a visit, which lies half a day further back
	lists    map[string][]string
	consents map[string]bool
}

type dice struct{ *rand.Rand }

func oneOf[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }

var (
	choices = map[string][]string{
		"city": {
			"Zürich",
			"zurich",
			"Genève",
			"Écublens",
			"ecublens",
			"Bern",
		},
		"language": {"en", "de", "fr"},
		"tags":     {"VIP", "vip", "Étudiant", "étudiant", "Corporate"},
		"class_tags": {
			"Yin",
			"yin",
			"Hot",
		},
		"membership_status": {"active", "cancelled", "paused"},
		"custom:level":      {"low", "high"},
	}
	scales = map[string]int{"spend": 4, "visits": 4, "nps": 11, "churn_score": 70, "custom:shoe": 3}
	folded = strings.NewReplacer("ü", "u", "è", "e", "é", "e")
)

func (d dice) customer(org *kithtest.Org, services map[string]string, plan kithtest.Link) model {
	m := model{
		numbers:  map[string]int{"spend": 0},
		daysAgo:  map[string]int{},
		lists:    map[string][]string{},
		consents: map[string]bool{"marketing": true, "email": true},
	}
	attributes, custom := JSON{}, JSON{}
	for _, name := range []string{"city", "language", "tags", "custom:level"} {
		if name == "language" || d.IntN(3) > 0 {
			m.lists[name] = []string{oneOf(d, choices[name]...)}
		}
	}
	attributes["city"], attributes["locale"], attributes["tags"] = strings.Join(
		m.lists["city"],
		"",
	), m.lists["language"][0], m.lists["tags"]
	custom["level"] = JSON{"value": strings.Join(m.lists["custom:level"], "")}
	if d.IntN(2) == 0 {
		m.numbers["custom:shoe"] = d.IntN(3)
		custom["shoe"] = JSON{"value": m.numbers["custom:shoe"]}
	}
	attributes["custom_entry_map"] = custom
	p := newPerson(org, attributes)
	m.id = p.ID

	for range d.IntN(3) {
		purpose, granted := oneOf(d, "marketing", "email", "sms"), d.IntN(2) == 0
		p.decide(purpose, granted)
		m.consents[purpose] = granted
	}
	if amount := d.IntN(4); amount > 0 {
		p.pay(amount)
		m.numbers["spend"] = amount
	}
	warnings := 0
	if d.IntN(2) == 0 {
		m.numbers["nps"] = d.IntN(11)
		org.Create("reviews", JSON{"nps": m.numbers["nps"]}, p.link())
		if m.numbers["nps"] <= 6 {
			warnings += 10
		}
	}
	if status := oneOf(d, "", "active", "cancelled"); status != "" {
		id := org.Create("plan-subscriptions", JSON{"collection": "free"}, p.link(), plan)
		if m.lists["membership_status"] = []string{status}; status == "cancelled" {
			org.Kith.Exec(org.T, "UPDATE memberships SET status = 'cancelled' WHERE id = $1", id)
			warnings += 10
		}
	}
	var visits []int
	for range d.IntN(4) {
		ago, tag, status := d.IntN(120), oneOf(d, "Yin", "Hot"), oneOf(d, "completed", "completed", "cancelled")
		p.book(
			now(org).Truncate(time.Hour).Add(-time.Duration(ago)*day-day/2),
			status,
			kithtest.To("service", "services", services[tag]),
		)
		if status == "completed" {
			visits, m.lists["class_tags"] = append(visits, ago), append(m.lists["class_tags"], tag)
		}
	}
	if m.numbers["visits"] = len(visits); len(visits) > 0 {
		first, last, gap := slices.Max(visits), slices.Min(visits), 30
		if len(visits) > 1 {
			gap = min(60, max(7, (first-last)/(len(visits)-1)))
		}
		m.daysAgo["first_visit"], m.daysAgo["last_visit"], m.numbers["churn_score"] = first, last, warnings+min(
			60,
			max(0, 20*last/gap-20),
		)
	}
	return m
}

// rule returns a random definition, and the plain evaluation that it must agree with.
func (d dice) rule(depth int) (JSON, func(model) bool) {
	if depth == 0 || d.IntN(3) == 0 {
		return d.comparison()
	}
	connective := oneOf(d, "and", "or", "not")
	if connective == "not" {
		inner, holds := d.rule(depth - 1)
		return JSON{"not": inner}, func(m model) bool { return !holds(m) }
	}
	parts, tests := []JSON{}, []func(model) bool{}
	for range d.IntN(4) {
		part, holds := d.rule(depth - 1)
		parts, tests = append(parts, part), append(tests, holds)
	}
	return JSON{connective: parts}, func(m model) bool {
		decisive := connective == "or"
		return slices.ContainsFunc(tests, func(holds func(model) bool) bool { return holds(m) == decisive }) == decisive
	}
}

func (d dice) comparison() (JSON, func(model) bool) {
	name := oneOf(
		d,
		"city",
		"language",
		"tags",
		"class_tags",
		"membership_status",
		"custom:level",
		"spend",
		"visits",
		"nps",
		"churn_score",
		"custom:shoe",
		"first_visit",
		"last_visit",
		"consent:marketing",
		"consent:email",
		"consent:sms",
	)
	field, key, _ := strings.Cut(name, ":")
	compare := func(op string, value any) JSON { return JSON{"field": field, "key": key, "op": op, "value": value} }
	yes := d.IntN(2) == 0
	switch {
	case field == "consent":
		return compare("eq", yes), func(m model) bool { return m.consents[key] == yes }
	case d.IntN(5) == 0:
		return compare("present", yes), func(m model) bool {
			_, number := m.numbers[name]
			_, visit := m.daysAgo[name]
			return (number || visit || len(m.lists[name]) > 0) == yes
		}
	case choices[name] != nil:
		wanted := []string{oneOf(d, choices[name]...), oneOf(d, choices[name]...)}
		plain := func(text string) string { return folded.Replace(strings.ToLower(text)) }
		return compare("any_of", wanted), func(m model) bool {
			return slices.ContainsFunc(
				m.lists[name],
				func(has string) bool { return plain(has) == plain(wanted[0]) || plain(has) == plain(wanted[1]) },
			)
		}
	case scales[name] > 0:
		op, bound := oneOf(d, "eq", "gt", "gte", "lt", "lte"), d.IntN(scales[name])
		return compare(op, bound), func(m model) bool {
			n, has := m.numbers[name]
			return has &&
				map[string]bool{
					"eq":  n == bound,
					"gt":  n > bound,
					"gte": n >= bound,
					"lt":  n < bound,
					"lte": n <= bound,
				}[op]
		}
	}
	days := d.IntN(120)
	return compare(map[bool]string{true: "within_days", false: "older_than_days"}[yes], days), func(m model) bool {
		ago, has := m.daysAgo[name]
		return has && (ago < days) == yes
	}
}

func TestRandomDefinitionsAgreeWithAPlainEvaluation(t *testing.T) {
	org := kithtest.NewOrg(t)
	d := dice{rand.New(rand.NewPCG(7, 7))}
	org.Create("custom-fields", JSON{"label": "Level", "type": "select", "options": choices["custom:level"]})
	org.Create("custom-fields", JSON{"label": "Shoe", "type": "number"})
	plan := kithtest.To(
		"product",
		"products",
		org.Create("products", JSON{"name": "Plan", "kind": "membership", "interval": "month"}),
	)
	services := map[string]string{}
	for _, tag := range []string{"Yin", "Hot"} {
		services[tag] = org.Create("services", JSON{"name": tag, "tags": []string{tag}})
	}
	// Twenty, so that a preview's sample is all of them. The first has no history at all.
	models := []model{
		{
			id: org.Create(
				"customers",
				JSON{"external_id": "blank", "locale": "en"},
			),
			numbers:  map[string]int{"spend": 0, "visits": 0},
			lists:    map[string][]string{"language": {"en"}},
			consents: map[string]bool{"email": true},
		},
	}
	for range 19 {
		models = append(models, d.customer(org, services, plan))
	}
	for i := range 400 {
		definition, holds := d.rule(i % 4)
		expected := []string{}
		for _, m := range models {
			if holds(m) {
				expected = append(expected, m.id)
			}
		}
		encoded, err := json.Marshal(definition)
		require.NoError(t, err)
		got := preview(org.Client, definition).Is(200)
		require.Equal(
			t,
			fmt.Sprint(len(expected), expected),
			fmt.Sprint(got.Get("meta.count").Int(), got.Texts("meta.sample.#.id")),
			string(encoded),
		)
	}
}
