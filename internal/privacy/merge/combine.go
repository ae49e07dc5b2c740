package merge

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/people/tag"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Side is one of the two customers.
type Side string

// The sides.
const (
	Source Side = "source"
	Target Side = "target"
)

// Choices say whose value stands, by the name of a field or the ID of a custom field. The default is
// the target's, unless that is empty, or is an address without a street where the source has one.
type Choices map[string]Side

// KeepEmailOfLogin makes the email address follow the login that stays, so that mail goes where the person logs in.
// It reports whether there is a login that decides it.
func (c Choices) KeepEmailOfLogin(source, target *customer.Customer) bool {
	side, holder := Target, target
	if target.AccountID == nil || source.AccountID != nil && c["account_id"] == Source {
		side, holder = Source, source
	}
	if holder.AccountID == nil || holder.Email == "" {
		return false
	}
	c[string(contact.Email)] = side
	return true
}

// Conflict is a field in which the two customers have different values.
type Conflict struct {
	Field  string `json:"field"`
	Source string `json:"source"`
	Target string `json:"target"`
	Chosen Side   `json:"chosen" enum:"source,target"`
}

type record = customer.Customer

// A field is what moves together: an address goes with its verification, a street with its city.
type field struct {
	name string
	show func(*record) string
	take func(to, from *record)
}

func plain[T ~string](name string, of func(*record) *T) field {
	return field{
		name: name,
		show: func(c *record) string { return string(*of(c)) },
		take: func(to, from *record) { *of(to) = *of(from) },
	}
}

func reachedBy(medium contact.Medium) field {
	return field{
		name: string(medium),
		show: func(c *record) string {
			address, _ := c.Get(medium)
			return address.Value
		},
		take: func(to, from *record) { to.Put(from.Get(medium)) },
	}
}

var builtIn = []field{
	plain("first_name", func(c *record) *string { return &c.FirstName }),
	plain("last_name", func(c *record) *string { return &c.LastName }),
	reachedBy(contact.Email),
	reachedBy(contact.Phone),
	plain("landline", func(c *record) *string { return &c.Landline }),
	plain("company", func(c *record) *string { return &c.Company }),
	plain("external_id", func(c *record) *string { return &c.ExternalID }),
	plain("date_of_birth", func(c *record) *date.Date { return &c.BirthDate }),
	plain("gender", func(c *record) *string { return &c.Gender }),
	plain("timezone", func(c *record) *string { return &c.Timezone }),
	{
		name: "language",
		show: func(c *record) string { return cmp.Or(c.Locale, string(c.Language)) },
		take: func(to, from *record) { to.Language, to.Locale = from.Language, from.Locale },
	},
	{name: "address", show: showAddress, take: takeAddress},
	{name: "account_id", show: showAccount, take: func(to, from *record) { to.AccountID = from.AccountID }},
}

func showAccount(c *record) string {
	if c.AccountID == nil {
		return ""
	}
	return c.AccountID.String()
}

func showAddress(c *record) string {
	place := c.Place()
	return strings.Join(slices.DeleteFunc(place[:], func(part string) bool { return part == "" }), ", ")
}

func takeAddress(to, from *record) {
	to.Street, to.PostalCode, to.City = from.Street, from.PostalCode, from.City
	to.State, to.Country = from.State, from.Country
	to.Latitude, to.Longitude = from.Latitude, from.Longitude
}

// completeAddress fills the gaps of an address from another, unless they are different places.
func completeAddress(to, from *record) {
	has, offered := to.Place(), from.Place()
	for i := range has {
		if has[i] != "" && offered[i] != "" && !strings.EqualFold(has[i], offered[i]) {
			return
		}
		has[i] = cmp.Or(has[i], offered[i])
	}
	to.Street, to.PostalCode, to.City, to.State, to.Country = has[0], has[1], has[2], has[3], has[4]
}

func custom(f *customfield.Field) field {
	return field{
		name: f.ID.String(),
		show: func(c *record) string { return f.Format(c.CustomValues[f.ID]) },
		take: func(to, from *record) { to.CustomValues = to.CustomValues.With(f.ID, from.CustomValues[f.ID]) },
	}
}

func combine(tx *postgres.Tx, source, target *record, choices Choices) (*record, []Conflict, error) {
	set, err := customfield.Current(tx)
	if err != nil {
		return nil, nil, fmt.Errorf("read the custom fields: %w", err)
	}
	rules, err := tag.Current(tx)
	if err != nil {
		return nil, nil, fmt.Errorf("read the list of tags: %w", err)
	}
	return Combine(*source, *target, choices, set, rules)
}

// Combine returns the record that two become, and the fields in which they disagree.
func Combine(
	source, target record,
	choices Choices,
	set customfield.Set,
	rules tag.Rules,
) (*record, []Conflict, error) {
	fields := slices.Clone(builtIn)
	for i := range set {
		fields = append(fields, custom(&set[i]))
	}
	for name, side := range choices {
		known := slices.ContainsFunc(fields, func(f field) bool { return f.name == name })
		if !known || side != Source && side != Target {
			return nil, nil, fault.Field(
				"/choices",
				`choices must give "source" or "target" for fields of the record, and %.100q is none or has neither`,
				name,
			)
		}
	}

	merged, conflicts := target, []Conflict{}
	// This also takes the values of removed fields. Only a missing value is empty: 0 and false are values.
	for id, value := range source.CustomValues {
		if target.CustomValues[id] == nil && choices[id.String()] == "" {
			merged.CustomValues = merged.CustomValues.With(id, value)
		}
	}
	if choices["address"] == "" {
		completeAddress(&merged, &source)
	}
	for _, f := range fields {
		theirs, ours := f.show(&source), f.show(&target)
		chosen := cmp.Or(choices[f.name], Target)
		fuller := f.name == "address" && target.Street == "" && source.Street != ""
		if choices[f.name] == "" && (ours == "" || fuller) {
			chosen = Source
		}
		completed := f.name == "address" && choices[f.name] == "" && merged.Street != ""
		if chosen == Source && (ours == "" || !completed) {
			f.take(&merged, &source)
		}
		if theirs != "" && ours != "" && theirs != ours {
			conflicts = append(conflicts, Conflict{Field: f.name, Source: theirs, Target: ours, Chosen: chosen})
		}
	}

	merged.Tags = rules.Combine(target.Tags, source.Tags)
	merged.Preferences = target.Preferences.Or(source.Preferences)
	if source.Kind == customer.Regular || target.Kind == customer.Guest {
		merged.Kind = source.Kind
	}
	merged.OutletIDs = combineOutlets(target.OutletIDs, source.OutletIDs)
	return &merged, conflicts, nil
}

// combineOutlets lets whoever saw either record see the survivor. No outlets means all.
func combineOutlets(first, second []uuid.UUID) []uuid.UUID {
	if len(first) == 0 || len(second) == 0 {
		return nil
	}
	combined := slices.Clone(first)
	for _, id := range second {
		if !slices.Contains(first, id) {
			combined = append(combined, id)
		}
	}
	return combined
}
