package customer

import (
	"cmp"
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
	p.Outlet, p.Notes, p.Notifications = cmp.Or(p.Outlet, other.Outlet), cmp.Or(p.Notes, other.Notes), notifications
	p.Staff, p.Services = distinct(slices.Concat(p.Staff, other.Staff)), distinct(slices.Concat(p.Services, other.Services))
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
	active := func(table catalog.Table, field, refusal string) func([]string) ([]string, error) {
		return func(references []string) ([]string, error) {
			if len(references) > maxFavourites {
				return nil, fault.Field(field, "%s may list at most %d IDs", field, maxFavourites)
			}
			found, err := table.AllActive(tx, references)
			if err == nil && !found {
				err = fault.Field(field, "%s", refusal)
			}
			return distinct(references), err
		}
	}
	return Modify(tx, id, "preferences_updated", func(c *Customer) error {
		p := &c.Preferences
		merged := map[Topic]bool{}
		maps.Copy(merged, p.Notifications)
		maps.Copy(merged, ch.Notifications)
		p.Notifications = merged
		return fault.First(
			patch.Parse(ch.Outlet, &p.Outlet, func(reference string) (string, error) {
				if reference == "" {
					return "", nil
				}
				_, err := active(catalog.Outlets, "preferred_outlet_id", "Invalid outlet ID")([]string{reference})
				return reference, err
			}),
			patch.Parse(ch.Staff, &p.Staff, active(catalog.Staff, "preferred_staff_ids", "Invalid staff IDs")),
			patch.Parse(ch.Services, &p.Services, active(catalog.Services, "preferred_services", "Invalid service IDs")),
			patch.Parse(ch.Notes, &p.Notes, text.Block("notes", 2000)),
			Changes{Language: ch.Language, Timezone: ch.Timezone}.Apply(tx, c),
		)
	})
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
