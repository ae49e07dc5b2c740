package customer

import (
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/people/tag"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/catalog"
	"github.com/kith-crm/kith/internal/tenant/org"
)

const (
	// MaxNameLength limits a first or a last name.
	MaxNameLength = 100
	maxAge        = 120
)

// Genders lists the values that a gender can have besides none.
var Genders = []string{"male", "female", "other", "prefer_not_to_say"}

// Changes is a partial update in the form in which callers type it. An empty value clears its field.
type Changes struct {
	Kind       patch.Field[Kind]
	ExternalID patch.Field[string]
	FirstName  patch.Field[string]
	LastName   patch.Field[string]
	Email      patch.Field[string]
	Phone      patch.Field[string]
	BirthDate  patch.Field[string]
	Gender     patch.Field[string]
	Street     patch.Field[string]
	City       patch.Field[string]
	State      patch.Field[string]
	PostalCode patch.Field[string]
	Country    patch.Field[string]
	Language   patch.Field[string]
	Timezone   patch.Field[string]
	OutletIDs  patch.Field[[]string]
	Company    patch.Field[string]
	Landline   patch.Field[string]
	// Locale, such as de-DE, also sets the language if Kith speaks it.
	Locale patch.Field[string]
	Tags   patch.Field[[]string]
	Custom patch.Field[customfield.Edit]
	// Since is the day on which the person became a customer, if that was in another system.
	Since patch.Field[string]
}

// Apply checks the changes and makes them in memory. A changed address is no longer verified.
func (ch Changes) Apply(tx *postgres.Tx, c *Customer) error {
	if err := ch.applyIdentity(c); err != nil {
		return err
	}
	if err := ch.applyContacts(tx, c); err != nil {
		return err
	}
	if err := ch.applyDetails(c, tx.Now); err != nil {
		return err
	}
	if ch.Landline.Set {
		landline, err := parseLandline(tx, ch.Landline.Value)
		if err != nil {
			return err
		}
		c.Landline = landline
	}
	if err := ch.applyTags(tx, c); err != nil {
		return err
	}
	if err := ch.applyCustom(tx, c); err != nil {
		return err
	}
	if err := ch.applySince(tx, c); err != nil {
		return err
	}
	if err := patch.Parse(ch.Timezone, &c.Timezone, text.Timezone); err != nil {
		return err
	}
	return patch.Parse(ch.OutletIDs, &c.OutletIDs, func(references []string) (postgres.Array[uuid.UUID], error) {
		return catalog.ResolveOutlets(tx, references)
	})
}

func (ch Changes) applyIdentity(c *Customer) error {
	return fault.First(
		patch.Parse(ch.Kind, &c.Kind, text.OneOf("kind", Regular, Dependent, Guest)),
		patch.Parse(ch.ExternalID, &c.ExternalID, text.Line("external_id", 200)),
		patch.Parse(ch.FirstName, &c.FirstName, text.Line("first_name", MaxNameLength)),
		patch.Parse(ch.LastName, &c.LastName, text.Line("last_name", MaxNameLength)),
	)
}

func (ch Changes) applyContacts(tx *postgres.Tx, c *Customer) error {
	if ch.Email.Set {
		email, err := contact.ParseEmail(ch.Email.Value)
		if err != nil {
			return err
		}
		c.Change(contact.Address{Medium: contact.Email, Value: email})
	}
	if ch.Phone.Set {
		phone, err := parsePhone(tx, ch.Phone.Value)
		if err != nil {
			return err
		}
		c.Change(contact.Address{Medium: contact.Phone, Value: phone})
	}
	return nil
}

func (ch Changes) applyDetails(c *Customer, now time.Time) error {
	parseBirthDate := func(input string) (date.Date, error) { return ParseBirthDate(input, now) }
	return fault.First(
		patch.Parse(ch.BirthDate, &c.BirthDate, parseBirthDate),
		patch.Parse(ch.Gender, &c.Gender, text.OneOf("gender", append([]string{""}, Genders...)...)),
		ch.applyAddress(c),
		ch.applyLanguage(c),
		patch.Parse(ch.Company, &c.Company, text.Line("company", 200)),
	)
}

func (ch Changes) applyTags(tx *postgres.Tx, c *Customer) error {
	if !ch.Tags.Set {
		return nil
	}
	rules, err := tag.Current(tx)
	if err != nil {
		return fmt.Errorf("read the list of tags: %w", err)
	}
	tags, err := rules.Parse(ch.Tags.Value, c.Tags)
	if err != nil {
		return err
	}
	c.Tags = tags
	return nil
}

// applyLanguage keeps the locale only for as long as it agrees with the language.
func (ch Changes) applyLanguage(c *Customer) error {
	was := c.Language
	if err := patch.Parse(ch.Language, &c.Language, text.ParseLanguage); err != nil {
		return err
	}
	if c.Language != was {
		c.Locale = ""
	}
	if err := patch.Parse(ch.Locale, &c.Locale, text.ParseLocale); err != nil || !ch.Locale.Set {
		return err
	}
	if spoken, err := text.ParseLanguage(c.Locale); err == nil {
		c.Language = spoken
	}
	return nil
}

// applyCustom edits the custom values. A record that is not stored yet also gets the fields' defaults.
func (ch Changes) applyCustom(tx *postgres.Tx, c *Customer) error {
	if !ch.Custom.Set {
		return nil
	}
	fields, err := customfield.Current(tx)
	if err != nil {
		return fmt.Errorf("read the custom fields: %w", err)
	}
	values, err := fields.Apply(c.CustomValues, ch.Custom.Value, tx.Actor.Role == actor.Customer)
	if err != nil {
		return err
	}
	if c.CreatedAt.IsZero() {
		values = fields.WithDefaults(values)
	}
	if err := fields.CheckRequired(values); err != nil {
		return err
	}
	c.CustomValues = values
	return nil
}

func (ch Changes) applySince(tx *postgres.Tx, c *Customer) error {
	day, err := date.Parse("customer_since", ch.Since.Value)
	if err != nil || day == "" {
		return err
	}
	o, err := org.Current(tx)
	if err != nil {
		return fmt.Errorf("read the organisation: %w", err)
	}
	if today := o.Day(tx.Now); day > today || day < today.AddMonths(-12*maxAge) {
		return fault.Field("customer_since", "customer_since must be in the past, by at most %d years", maxAge)
	}
	c.CreatedAt = day.Start(o.Zone())
	// Saving a record leaves this column alone. A record that is not stored yet has no row to change.
	return tx.Exec("UPDATE customers SET created_at = ? WHERE id = ?", c.CreatedAt, c.ID).Error
}

func parseLandline(tx *postgres.Tx, input string) (string, error) {
	number, err := parsePhone(tx, input)
	if fault.Has(err, fault.Invalid) {
		return "", fault.Field("landline", "landline must be a valid number such as +41441234567")
	}
	return number, err
}

func parsePhone(tx *postgres.Tx, input string) (string, error) {
	if strings.HasPrefix(input, "+") {
		return contact.ParsePhone(input, "")
	}
	o, err := org.Current(tx)
	if err != nil {
		return "", err
	}
	return contact.ParsePhone(input, o.Region)
}

// ParseBirthDate reads a day on which a living person can have been born.
func ParseBirthDate(input string, now time.Time) (date.Date, error) {
	day, err := date.Parse("date_of_birth", strings.TrimSpace(input))
	if err != nil || day == "" {
		return day, err
	}
	const furthestZone = 14 * time.Hour
	if day > date.Of(now.Add(furthestZone)) || day < date.Of(now.AddDate(-maxAge, 0, 0)) {
		return "", fault.Field("date_of_birth", "date_of_birth must be in the past, by at most %d years", maxAge)
	}
	return day, nil
}

// SplitName divides a full name at its last space. A single word is a first name.
func SplitName(full string) (first, last string) {
	words := strings.Fields(full)
	if len(words) < 2 {
		return strings.Join(words, ""), ""
	}
	return strings.Join(words[:len(words)-1], " "), words[len(words)-1]
}
