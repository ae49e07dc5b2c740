package clientlist

import (
	"maps"
	"slices"
	"strings"

	"github.com/kith-crm/kith/internal/base/fault"
)

// Maps reports whether a column is imported as a target.
func (l *List) Maps(target Target) bool { return len(l.sources[target]) > 0 }

// MapsCustomFields reports whether any column is imported as a custom field.
func (l *List) MapsCustomFields() bool {
	isCustom := func(c Column) bool { return strings.HasPrefix(string(c.Target), CustomPrefix) }
	return slices.ContainsFunc(l.Columns, isCustom)
}

// NameOf returns the name of a target's best column, if it has one.
func (l *List) NameOf(target Target) string {
	if !l.Maps(target) {
		return ""
	}
	return l.Columns[l.sources[target][0]].Name()
}

// column finds the column that a choice names: by its header as written, in any spelling, or by its letter.
func (l *List) column(field, name string) (int, error) {
	for _, matches := range []func(Column) bool{
		func(c Column) bool { return c.Header == name },
		func(c Column) bool { return fold(c.Header) == fold(name) && fold(name) != "" },
		func(c Column) bool { return c.Letter == name },
	} {
		if i := slices.IndexFunc(l.Columns, matches); i >= 0 {
			return i, nil
		}
	}
	return 0, fault.Field(field, "The file has no column %q", name)
}

// assign gives each column its target: the chosen one, or else a suggestion.
func (l *List) assign(words vocabulary, choices Choices) error {
	headers := make([]string, len(l.Columns))
	for i, column := range l.Columns {
		headers[i] = column.Header
	}
	targets, ranks := words.suggest(headers), make([]int, len(headers))
	for i := range targets {
		g, _ := words.recognise(headers[i])
		ranks[i] = g.rank
		samples := l.Columns[i].Samples
		allEmails := len(samples) > 0 && !slices.ContainsFunc(samples, func(s string) bool { return !isEmail(s) })
		unclaimed := targets[i] == Ignore || targets[i] == FullName && l.Kind != Customers
		if unclaimed && allEmails && !slices.Contains(targets, Email) {
			targets[i] = Email
		}
	}
	chosen, err := l.chosenTargets(choices)
	if err != nil {
		return err
	}
	// A choice replaces what was suggested for the same target.
	for i, suggested := range targets {
		if suggested != Tags && slices.Contains(slices.Collect(maps.Values(chosen)), suggested) {
			targets[i] = Ignore
		}
	}
	l.sources = map[Target][]int{}
	l.own = slices.ContainsFunc(l.Columns, func(c Column) bool { return strings.HasSuffix(c.Header, "kith_id") })
	for i := range l.Columns {
		if target, ok := chosen[i]; ok {
			targets[i], ranks[i] = target, 0
		}
		l.Columns[i].Target = targets[i]
		l.sources[targets[i]] = append(l.sources[targets[i]], i)
	}
	for _, columns := range l.sources {
		slices.SortStableFunc(columns, func(a, b int) int { return ranks[a] - ranks[b] })
	}
	l.pairLabels()
	return l.checkNeeded()
}

// pairLabels gives each column of labels to the phone number beside it: the one before it if that has none, or else the
// next.
func (l *List) pairLabels() {
	for _, label := range slices.Sorted(slices.Values(l.sources[PhoneLabel])) {
		for _, i := range []int{label - 1, label + 1} {
			if i < 0 || i >= len(l.Columns) {
				continue
			}
			if number := &l.Columns[i]; !number.labelled && (number.Target == Phone || number.Target == Landline) {
				number.label, number.labelled = label, true
				break
			}
		}
	}
}

// checkNeeded asks for the columns without which the list cannot be read.
func (l *List) checkNeeded() error {
	identified := slices.ContainsFunc([]Target{Email, Phone, Landline, ExternalID, Person, Guardian}, l.Maps)
	if !identified && l.Kind != GiftCards && (l.Kind == Customers || !l.Maps(KithID)) {
		return fault.Field("mapping", "The list needs a column with an email address, a phone number or an "+
			"external ID, and none was recognised. Add one to the file, or say which column it is.")
	}
	for _, group := range needed[l.Kind] {
		if !slices.ContainsFunc(group, l.Maps) {
			return fault.Field("mapping", "The list needs a column for %s, and none was recognised. "+
				"Add one to the file, or say which column it is.", group[0])
		}
	}
	return nil
}

// chosenTargets returns the targets that were chosen, by column. What does not fit in a saved mapping is left out.
func (l *List) chosenTargets(choices Choices) (map[int]Target, error) {
	chosen := map[int]Target{}
	for name, target := range choices.Saved {
		if i, err := l.column("mapping", name); err == nil && l.rules.CheckTarget(l.Kind, target) == nil {
			chosen[i] = target
		}
	}
	for name, target := range choices.Mapping {
		i, err := l.column("mapping", name)
		if err != nil {
			return nil, err
		}
		if err := l.rules.CheckTarget(l.Kind, target); err != nil {
			return nil, err
		}
		chosen[i] = target
	}
	return chosen, nil
}
