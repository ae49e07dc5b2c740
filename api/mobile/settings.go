package mobile

import (
	"fmt"
	"net/http"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/device"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/selfservice/profile"
)

const consentSource = "mobile_api"

func settingsRoutes(s rest.Surface) {
	// Counted apart from other updates, so that those cannot use up a withdrawal.
	limit := rest.Limit{Action: "consent updates", Rate: s.ProfileUpdates().Rate}
	rest.Transact(s, rest.Route{
		ID: "getNotifications", Method: http.MethodGet, Path: prefix + "/profile/notifications", Roles: actor.Customers,
		Summary: "Get your notification preferences",
	}, func(tx *postgres.Tx, _ *rest.None) (*rest.Response[envelope[notifications]], error) {
		return showNotifications(tx, "")
	})
	rest.Transact(s, rest.Route{
		ID:      "updateNotifications",
		Method:  http.MethodPut,
		Path:    prefix + "/profile/notifications",
		Roles:   actor.Customers,
		Limit:   limit,
		Summary: "Change some of your notification preferences",
	}, updateNotifications)
	rest.Transact(s, rest.Route{
		ID: "getPrivacy", Method: http.MethodGet, Path: prefix + "/profile/privacy", Roles: actor.Customers,
		Summary: "Get your privacy settings",
	}, func(tx *postgres.Tx, _ *rest.None) (*rest.Response[envelope[privacy]], error) {
		return showPrivacy(tx, "")
	})
	rest.Transact(s, rest.Route{
		ID:      "updatePrivacy",
		Method:  http.MethodPut,
		Path:    prefix + "/profile/privacy",
		Roles:   actor.Customers,
		Limit:   limit,
		Summary: "Change some of your privacy settings",
	}, updatePrivacy)
}

type topics struct {
	NewCoupons   *bool `json:"new_coupon_alerts,omitempty"`
	ScanResults  *bool `json:"scan_verification_results,omitempty"`
	CouponExpiry *bool `json:"coupon_expiry_reminders,omitempty"`
	Security     *bool `json:"account_security_alerts,omitempty" doc:"Always true"`
}

type notifications struct {
	PushEnabled       bool   `json:"push_enabled"`
	Preferences       topics `json:"preferences"`
	PushTokenRequired bool   `json:"push_token_required" doc:"Pushes are on, but Kith has no token for this device: send one"`
}

func showNotifications(tx *postgres.Tx, message string) (*rest.Response[envelope[notifications]], error) {
	c, err := customer.Get(tx, tx.Actor.ID)
	if err != nil {
		return nil, err
	}
	d, err := device.CurrentOrEmpty(tx)
	if err != nil {
		return nil, fmt.Errorf("read the current device: %w", err)
	}
	consents, err := consent.Current(tx, tx.Actor.ID)
	if err != nil {
		return nil, err
	}
	wants, push := c.Preferences.Wants, consents.Granted(consent.Push)
	return respond(message, notifications{PushEnabled: push,
		PushTokenRequired: push && !d.HasPushToken(),
		Preferences: topics{
			NewCoupons: new(wants(customer.NewCouponAlerts)), ScanResults: new(wants(customer.ScanResults)),
			CouponExpiry: new(wants(customer.CouponExpiryReminders)), Security: new(true),
		}}), nil
}

type notificationUpdate struct {
	PushEnabled *bool  `json:"push_enabled,omitempty"`
	Preferences topics `json:"preferences,omitempty"`
	device.PushTokens
}

func updateNotifications(
	tx *postgres.Tx, in *rest.Request[notificationUpdate],
) (*rest.Response[envelope[notifications]], error) {
	p := in.Body.Preferences
	if p.Security != nil && !*p.Security {
		return nil, fault.Field("/preferences/account_security_alerts", "Account security alerts cannot be disabled")
	}
	err := profile.UpdateNotifications(tx, tx.Actor.ID, consentSource, profile.NotificationChanges{
		Push: in.Body.PushEnabled, Tokens: in.Body.PushTokens,
		Topics: patch.Given(map[customer.Topic]*bool{
			customer.NewCouponAlerts:       p.NewCoupons,
			customer.ScanResults:           p.ScanResults,
			customer.CouponExpiryReminders: p.CouponExpiry,
		}),
	})
	if err != nil {
		return nil, err
	}
	return showNotifications(tx, "Notification preferences updated")
}

// PrivacyChoices are the privacy settings, all of which are optional in an update.
type PrivacyChoices struct {
	Location      *bool `json:"location_data_collection,omitempty"`
	DeviceLogging *bool `json:"device_information_logging,omitempty" doc:"Always true"`
	Marketing     *bool `json:"marketing_communications,omitempty"`
	ThirdParties  *bool `json:"third_party_data_sharing,omitempty"`
}

type privacy struct {
	PrivacyChoices
	AwaitsConfirmation bool `json:"marketing_awaits_confirmation" doc:"Under double opt-in, until the link has been followed"`
}

func showPrivacy(tx *postgres.Tx, message string) (*rest.Response[envelope[privacy]], error) {
	s, err := consent.Current(tx, tx.Actor.ID)
	if err != nil {
		return nil, err
	}
	return respond(message, privacy{AwaitsConfirmation: s.Granted(consent.Marketing) && !s.AllowsMarketing(),
		PrivacyChoices: PrivacyChoices{
			Location: new(s.Granted(consent.Location)), DeviceLogging: new(true),
			Marketing: new(s.Granted(consent.Marketing)), ThirdParties: new(s.Granted(consent.ThirdPartySharing)),
		}}), nil
}

func updatePrivacy(tx *postgres.Tx, in *rest.Request[PrivacyChoices]) (*rest.Response[envelope[privacy]], error) {
	p := in.Body
	if p.DeviceLogging != nil && !*p.DeviceLogging {
		return nil, fault.Field("device_information_logging",
			"Device information logging is mandatory, and cannot be disabled")
	}
	if p == (PrivacyChoices{}) {
		return nil, fault.New(fault.Invalid,
			"Give at least one of location_data_collection, marketing_communications and third_party_data_sharing")
	}
	choices := patch.Given(map[consent.Purpose]*bool{
		consent.Location: p.Location, consent.Marketing: p.Marketing, consent.ThirdPartySharing: p.ThirdParties,
	})
	if err := consent.Record(tx, tx.Actor.ID, consentSource, choices); err != nil {
		return nil, err
	}
	return showPrivacy(tx, "Privacy settings updated")
}
