package customer

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

const maxFavourites = 100

// Topic is something that a customer can choose to be notified of.
type Topic string

// The topics.
const (
	BookingReminders   Topic = "booking_reminders"
	PromotionalOffers  Topic = "promotional_offers"
	AppointmentUpdates Topic = "appointment_updates"
	LoyaltyUpdates     Topic = "loyalty_updates"
)

// Preferences are a customer's booking defaults and notification choices. References are kept as the
// customer gave them, Kith's ID or the caller's own, so that they read back the same.
type Preferences struct {
	Outlet        string         `json:"outlet,omitempty"`
	Staff         []string       `json:"staff,omitempty"`
	Services      []string       `json:"services,omitempty"`
	Notifications map[Topic]bool `json:"notifications,omitempty"`
	Notes         string         `json:"notes,omitempty"`
}

// Wants reports whether the customer is to be notified of a topic. Only offers are off by default.
func (p Preferences) Wants(topic Topic) bool {
	if choice, chosen := p.Notifications[topic]; chosen {
		return choice
	}
	return topic != PromotionalOffers
}

// Refuses reports whether the customer has turned a topic off themselves.
func (p Preferences) Refuses(topic Topic) bool {
	choice, chosen := p.Notifications[topic]
	return chosen && !choice
}

// Or returns the preferences, with another's in place of those that were never chosen.
func (p Preferences) Or(other Preferences) Preferences {
	notifications := map[Topic]bool{}
	maps.Copy(notifications, other.Notifications)
	maps.Copy(notifications, p.Notifications)
	p.Notifications = notifications
	p.Outlet = cmp.Or(p.Outlet, other.Outlet)
	p.Notes = cmp.Or(p.Notes, other.Notes)
	p.Staff = distinct(slices.Concat(p.Staff, other.Staff))
	p.Services = distinct(slices.Concat(p.Services, other.Services))
	return p
}

// PreferenceChanges is a partial update. Notifications merge with the earlier choices; lists replace theirs.
type PreferenceChanges struct {
	Outlet             patch.Field[string]
	Staff, Services    patch.Field[[]string]
	Notifications      map[Topic]bool
	Notes              patch.Field[string]
	Language, Timezone patch.Field[string]
}

// UpdatePreferences changes a customer's preferences. What they name must be active in the organisation.
func UpdatePreferences(tx *postgres.Tx, id uuid.UUID, ch PreferenceChanges) (*Customer, error) {
	return Modify(tx, id, "preferences_updated", func(c *Customer) error {
		if err := ch.apply(tx, &c.Preferences); err != nil {
			return err
		}
		return Changes{Language: ch.Language, Timezone: ch.Timezone}.Apply(tx, c)
	})
}

func (ch PreferenceChanges) apply(tx *postgres.Tx, p *Preferences) error {
	if outlet := ch.Outlet.Value; ch.Outlet.Set && outlet != "" {
		err := checkActive(tx, catalog.Outlets, []string{outlet}, "preferred_outlet_id", "Invalid outlet ID")
		if err != nil {
			return err
		}
	}
	ch.Outlet.Apply(&p.Outlet)
	if ch.Staff.Set {
		err := checkActive(tx, catalog.Staff, ch.Staff.Value, "preferred_staff_ids", "Invalid staff IDs")
		if err != nil {
			return err
		}
		p.Staff = distinct(ch.Staff.Value)
	}
	if ch.Services.Set {
		err := checkActive(tx, catalog.Services, ch.Services.Value, "preferred_services", "Invalid service IDs")
		if err != nil {
			return err
		}
		p.Services = distinct(ch.Services.Value)
	}
	notifications := map[Topic]bool{}
	maps.Copy(notifications, p.Notifications)
	maps.Copy(notifications, ch.Notifications)
	p.Notifications = notifications
	return patch.Parse(ch.Notes, &p.Notes, text.Block("notes", 2000))
}

// checkActive refuses a field's references unless each names an active listing.
func checkActive(tx *postgres.Tx, table catalog.Table, references []string, field, refusal string) error {
	if len(references) > maxFavourites {
		return fault.Field(field, "%s may list at most %d IDs", field, maxFavourites)
	}
	found, err := table.AllActive(tx, references)
	if err != nil {
		return fmt.Errorf("look up the %s: %w", table, err)
	}
	if !found {
		return fault.Field(field, "%s", refusal)
	}
	return nil
}

func distinct(values []string) []string {
	var result []string
	for _, value := range values {
		if !slices.Contains(result, value) {
			result = append(result, value)
		}
	}
	return result
}
