package customer

import (
	"cmp"
	"net/http"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/selfservice/profile"
)

func preferenceRoutes(s rest.Surface) {
	rest.Transact(s, rest.Route{
		ID: "getPreferences", Method: http.MethodGet, Path: prefix + "/preferences", Roles: actor.Customers,
		Summary: "Get your preferences",
	}, func(tx *postgres.Tx, _ *rest.None) (*rest.Response[preferencesBody], error) {
		return respondPreferences(profile.Get(tx.Context(), tx, tx.Actor.ID, tx.Now))
	})
	rest.Transact(s, rest.Route{
		ID:      "updatePreferences",
		Method:  http.MethodPut,
		Path:    prefix + "/preferences",
		Roles:   actor.Customers,
		Limit:   s.ProfileUpdates(),
		Summary: "Change some of your preferences",
	}, updatePreferences)
}

type notificationSettings struct {
	BookingReminders   bool `json:"booking_reminders"`
	PromotionalOffers  bool `json:"promotional_offers"`
	AppointmentUpdates bool `json:"appointment_updates"`
	LoyaltyUpdates     bool `json:"loyalty_updates"`
}

type preferencesBody struct {
	PreferredOutletID *string  `json:"preferred_outlet_id"`
	PreferredStaffIDs []string `json:"preferred_staff_ids"`
	PreferredServices []string `json:"preferred_services"`
	Consents
	Language             text.Language        `json:"language"`
	Timezone             string               `json:"timezone"`
	NotificationSettings notificationSettings `json:"notification_settings"`
	Notes                *string              `json:"notes"`
}

func preferencesOf(c *profile.Profile) preferencesBody {
	p := c.Preferences
	return preferencesBody{
		PreferredOutletID: text.OrNil(p.Outlet),
		PreferredStaffIDs: append([]string{},
			p.Staff...),
		PreferredServices: append([]string{}, p.Services...),
		Consents:          consentsOf(c.Consents),
		Language:          c.Language,
		Timezone:          cmp.Or(c.Timezone, "UTC"),
		Notes:             text.OrNil(p.Notes),
		NotificationSettings: notificationSettings{
			BookingReminders:   p.Wants(customer.BookingReminders),
			PromotionalOffers:  p.Wants(customer.PromotionalOffers),
			AppointmentUpdates: p.Wants(customer.AppointmentUpdates),
			LoyaltyUpdates:     p.Wants(customer.LoyaltyUpdates),
		},
	}
}

func respondPreferences(p *profile.Profile, err error) (*rest.Response[preferencesBody], error) {
	if err != nil {
		return nil, err
	}
	return rest.Respond(preferencesOf(p)), nil
}

type notificationChoices struct {
	BookingReminders   *bool `json:"booking_reminders,omitempty"`
	PromotionalOffers  *bool `json:"promotional_offers,omitempty"`
	AppointmentUpdates *bool `json:"appointment_updates,omitempty"`
	LoyaltyUpdates     *bool `json:"loyalty_updates,omitempty"`
}

type preferencesUpdate struct {
	PreferredOutletID patch.Field[string]   `json:"preferred_outlet_id,omitempty" doc:"null clears it"`
	PreferredStaffIDs patch.Field[[]string] `json:"preferred_staff_ids,omitempty"`
	PreferredServices patch.Field[[]string] `json:"preferred_services,omitempty"`
	ConsentChoices
	Communication channelChoices      `json:"communication_preferences,omitempty"`
	Language      *string             `json:"language,omitempty" doc:"en, de, fr, it, id or ms"`
	Timezone      *string             `json:"timezone,omitempty" doc:"An IANA name"`
	Notifications notificationChoices `json:"notification_settings,omitempty"`
	Notes         patch.Field[string] `json:"notes,omitempty"`
}

func updatePreferences(tx *postgres.Tx, in *rest.Request[preferencesUpdate]) (*rest.Response[preferencesBody], error) {
	u := in.Body
	changes := customer.PreferenceChanges{
		Outlet: u.PreferredOutletID, Staff: u.PreferredStaffIDs, Services: u.PreferredServices, Notes: u.Notes,
		Language: patch.From(u.Language), Timezone: patch.From(u.Timezone),
		Notifications: patch.Given(map[customer.Topic]*bool{
			customer.BookingReminders:   u.Notifications.BookingReminders,
			customer.PromotionalOffers:  u.Notifications.PromotionalOffers,
			customer.AppointmentUpdates: u.Notifications.AppointmentUpdates,
			customer.LoyaltyUpdates:     u.Notifications.LoyaltyUpdates,
		}),
	}
	return respondPreferences(profile.UpdatePreferences(tx, tx.Actor.ID, changes, consentSource,
		u.with(u.Communication)))
}
