package importer

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/people/tag"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

// blend returns a customer as a row leaves them, and names the fields that differ.
func blend(
	existing *customer.Customer,
	v *clientlist.Values,
	mode Mode,
	tags tag.Rules,
) (*customer.Customer, []string) {
	c, changed := *existing, []string(nil)
	set := func(name string, field *string, value string) {
		if value != "" && value != *field && (*field == "" || mode == Overwrite) {
			*field, changed = value, append(changed, name)
		}
	}
	set("external_id", &c.ExternalID, v.ExternalID)
	set("first_name", &c.FirstName, v.FirstName)
	set("last_name", &c.LastName, v.LastName)
	email, phone := c.Email, c.Phone
	set("email", &email, v.Email)
	set("phone", &phone, v.Phone)
	c.Change(contact.Address{Medium: contact.Email, Value: email})
	c.Change(contact.Address{Medium: contact.Phone, Value: phone})
	set("landline", &c.Landline, v.Landline)
	set("company", &c.Company, v.Company)
	set("birth_date", (*string)(&c.BirthDate), string(v.BirthDate))
	set("gender", &c.Gender, v.Gender)

	// Do not fill the gaps of one address from a different one: the result would be an address that does not exist.
	differs := func(stored, given string) bool { return stored != "" && given != "" && stored != given }
	otherAddress := differs(c.Street, v.Street) || differs(c.PostalCode, v.PostalCode) ||
		differs(c.City, v.City) || differs(c.Country, v.Country)
	if mode == Overwrite || !otherAddress {
		set("street", &c.Street, v.Street)
		set("postal_code", &c.PostalCode, v.PostalCode)
		set("city", &c.City, v.City)
		set("state", &c.State, v.State)
		set("country", &c.Country, v.Country)
	}
	// A record always has a language, so there is none to fill.
	if mode == Overwrite && v.Locale != "" && v.Locale != cmp.Or(c.Locale, string(c.Language)) {
		c.Locale, changed = v.Locale, append(changed, "language")
		if language, err := text.ParseLanguage(v.Locale); err == nil {
			c.Language = language
		}
	}

	if combined := combineTags(c.Tags, v.Tags, mode, tags); !slices.Equal(combined, c.Tags) {
		c.Tags, changed = combined, append(changed, "tags")
	}
	for id, value := range v.Custom {
		if stored := c.CustomValues[id]; stored == nil || mode == Overwrite && !customfield.Equal(stored, value) {
			c.CustomValues, changed = c.CustomValues.With(id, value), append(changed, "custom fields")
		}
	}
	return &c, slices.Compact(changed)
}

// combineTags only ever adds, except that in overwriting a tag replaces the others of its set.
func combineTags(has, given []string, mode Mode, rules tag.Rules) []string {
	if len(given) == 0 {
		return has
	}
	if mode == Overwrite {
		if edited, err := rules.Edit(has, given, nil); err == nil {
			return edited
		}
	}
	return rules.Combine(has, given)
}

const consentSource = "import"

// undated is when an agreement counts as given if its list does not say: before any opt-out.
var undated = time.Unix(0, 0).UTC()

// decisions returns those of a row's choices that go into the ledger: the ones that are later than its latest entry.
// A choice without a time is taken if there is no entry. A "no" without a time also overrides an imported "yes".
func decisions(
	given clientlist.Consent,
	latest map[consent.Purpose]consent.Consent,
	now time.Time,
) (news []consent.Consent) {
	if len(given.Choices) == 0 {
		return nil
	}
	for _, purpose := range slices.Sorted(maps.Keys(given.Choices)) {
		d := consent.Consent{
			Purpose: purpose, Granted: given.Choices[purpose], Version: given.Version,
			Source: consentSource, DecidedAt: given.WithdrawnAt,
		}
		if d.Granted {
			d.DecidedAt = given.GrantedAt
		}
		last, decided := latest[purpose]
		switch {
		case !d.DecidedAt.IsZero() && !d.DecidedAt.After(now):
			if decided && !d.DecidedAt.After(last.DecidedAt) {
				continue
			}
		case d.Granted && !decided:
			d.DecidedAt = undated
		case !d.Granted && (!decided || last.Granted && last.Source == consentSource):
			d.DecidedAt = now
		default:
			continue
		}
		news = append(news, d)
	}
	return news
}
