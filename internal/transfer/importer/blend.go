package importer

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"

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
	outlets []uuid.UUID,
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
	if contact.Canonical(email) != v.Email {
		set("email", &email, v.Email)
	}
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

	set("timezone", &c.Timezone, v.Timezone)
	// Nobody becomes a customer later than Kith has known them.
	if !v.Since.IsZero() && (c.CreatedAt.IsZero() || c.CreatedAt.Sub(v.Since) >= 24*time.Hour) {
		c.CreatedAt, changed = v.Since, append(changed, "customer_since")
	}
	elsewhere := slices.ContainsFunc(outlets, func(id uuid.UUID) bool { return !slices.Contains(c.OutletIDs, id) })
	if elsewhere && (len(c.OutletIDs) == 0 || mode == Overwrite) {
		c.OutletIDs, changed = outlets, append(changed, "outlet")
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

// undated is when an agreement counts as given if its list does not say: before any opt-out.
var undated = time.Unix(0, 0).UTC()

// decisions returns those of a row's choices that go into the ledger: the ones that are later than its latest entry.
// A choice without a time is taken if there is no entry. A "no" without a time also overrides an imported "yes".
func decisions(given clientlist.Consent, ledger consent.Ledger, now time.Time) (news []consent.Consent) {
	if len(given.Choices) == 0 {
		return nil
	}
	for _, purpose := range slices.Sorted(maps.Keys(given.Choices)) {
		d := consent.Consent{
			Purpose: purpose, Granted: given.Choices[purpose], Version: given.Version,
			Source: consent.FromImport, DecidedAt: given.WithdrawnAt,
		}
		switch {
		case purpose == consent.Waiver:
			d.DecidedAt = given.WaiverAt
		case d.Granted:
			d.DecidedAt = given.GrantedAt
		}
		last, decided := ledger.Latest(purpose)
		switch {
		case !d.DecidedAt.IsZero() && !d.DecidedAt.After(now):
			refusesAtOnce := d.DecidedAt.Equal(last.DecidedAt) && last.Granted && !d.Granted
			if decided && !d.DecidedAt.After(last.DecidedAt) && !refusesAtOnce {
				continue
			}
		case d.Granted && !decided:
			d.DecidedAt = undated
		case !d.Granted && (!decided || last.Granted && last.Source == consent.FromImport):
			d.DecidedAt = now
		default:
			continue
		}
		news = append(news, d)
	}
	return withMailSettled(given, ledger, news, now)
}

// withMailSettled sees to it that a yes to another channel neither allows marketing mail, nor ends it unasked.
func withMailSettled(
	given clientlist.Consent, ledger consent.Ledger, news []consent.Consent, now time.Time,
) []consent.Consent {
	if mail, said := given.Choices[consent.Email]; !said || mail {
		return news
	}
	if !opensMarketing(ledger, news) {
		return slices.DeleteFunc(news, func(d consent.Consent) bool {
			return given.HoldsMailBack && d.Purpose == consent.Email
		})
	}
	if mail, _ := ledger.With(news...).Latest(consent.Email); mail.Granted {
		return append(news, consent.Consent{Purpose: consent.Email, Source: consent.FromImport, DecidedAt: now})
	}
	return news
}
