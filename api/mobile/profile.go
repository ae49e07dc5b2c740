package mobile

import (
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/marketing/scan"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/selfservice/profile"
	"github.com/kith-crm/kith/internal/tenant/org"
)

func (h handlers) profileRoutes(s rest.Surface) {
	rest.Transact(s, rest.Route{
		ID: "getMobileProfile", Method: http.MethodGet, Path: prefix + "/profile", Roles: actor.Customers,
		Summary: "Get your profile; an address that awaits its code shows as unverified",
	}, func(tx *postgres.Tx, _ *rest.None) (*rest.Response[envelope[profileData]], error) {
		c, err := customer.Get(tx, tx.Actor.ID)
		if err != nil {
			return nil, err
		}
		return h.profile(tx, "", c)
	})
	rest.Transact(s, rest.Route{
		ID:      "updateMobileProfile",
		Method:  http.MethodPut,
		Path:    prefix + "/profile",
		Roles:   actor.Customers,
		Limit:   s.ProfileUpdates(),
		Summary: "Change some of your profile; null or an empty value clears a field",
	}, h.updateProfile)
}

// amount is an exact decimal that is written as a JSON number.
type amount string

func (a amount) MarshalJSON() ([]byte, error) { return json.Marshal(json.Number(a)) }

// Schema describes the amount in OpenAPI.
func (amount) Schema(huma.Registry) *huma.Schema { return &huma.Schema{Type: huma.TypeNumber} }

type profileData struct {
	ID              uuid.UUID  `json:"id"`
	TenantID        uuid.UUID  `json:"tenant_id"`
	TenantName      string     `json:"tenant_name"`
	FullName        string     `json:"full_name"`
	Phone           *string    `json:"phone"`
	Email           *string    `json:"email"`
	PhoneVerified   bool       `json:"phone_verified"`
	EmailVerified   bool       `json:"email_verified"`
	PhoneVerifiedAt *time.Time `json:"phone_verified_at"`
	EmailVerifiedAt *time.Time `json:"email_verified_at"`
	DateOfBirth     *string    `json:"date_of_birth"`
	Gender          *string    `json:"gender"`
	Address         *string    `json:"address"`
	City            *string    `json:"city"`
	State           *string    `json:"state"`
	PostalCode      *string    `json:"postal_code"`
	Country         *string    `json:"country" doc:"Its English name"`
	CountryCode     *string    `json:"country_code"`
	PictureURL      *string    `json:"profile_picture_url" doc:"Works for one hour"`
	TotalScans      int64      `json:"total_scans"`
	SuccessfulScans int64      `json:"successful_scans"`
	RewardsRedeemed amount     `json:"total_rewards_redeemed"`
	Currency        string     `json:"currency"`
	LastScanAt      *time.Time `json:"last_scan_at"`
	CreatedAt       time.Time  `json:"created_at"`
	UpdatedAt       time.Time  `json:"updated_at"`
}

func (h handlers) profile(
	tx *postgres.Tx, message string, c *customer.Customer,
) (*rest.Response[envelope[profileData]], error) {
	pending, err := profile.PendingContact(tx, c.ID)
	if err != nil {
		return nil, fmt.Errorf("read the pending addresses: %w", err)
	}
	picture, err := h.Pictures.Link(tx, c.ID)
	if err != nil {
		return nil, fmt.Errorf("link the picture: %w", err)
	}
	scans, err := scan.StatisticsOf(tx, c.ID)
	if err != nil {
		return nil, fmt.Errorf("count the scans: %w", err)
	}
	o, err := org.Current(tx)
	if err != nil {
		return nil, err
	}
	for _, address := range pending {
		c.Change(address)
	}
	return respond(message, profileData{
		ID:         c.ID,
		TenantID:   o.ID,
		TenantName: o.Name,
		FullName:   c.FullName(),
		Phone: text.OrNil(
			c.Phone),
		Email:           text.OrNil(c.Email),
		PhoneVerified:   c.PhoneVerifiedAt != nil,
		EmailVerified:   c.EmailVerifiedAt != nil,
		PhoneVerifiedAt: c.PhoneVerifiedAt,
		EmailVerifiedAt: c.EmailVerifiedAt,
		DateOfBirth:     text.OrNil(c.BirthDate),
		Gender:          text.OrNil(c.Gender),
		Address:         text.OrNil(c.Street),
		City:            text.OrNil(c.City),
		State:           text.OrNil(c.State),
		PostalCode: text.OrNil(
			c.PostalCode),
		Country: text.OrNil(customer.CountryName(c.Country,
			text.English)),
		CountryCode:     text.OrNil(c.Country),
		PictureURL:      text.OrNil(picture),
		TotalScans:      scans.Total,
		SuccessfulScans: scans.Successful,
		LastScanAt:      scans.Last,
		RewardsRedeemed: amount(money.Decimal(scans.Redeemed, o.Currency)),
		Currency:        o.Currency,
		CreatedAt:       c.CreatedAt,
		UpdatedAt:       c.UpdatedAt,
	}), nil
}

type profileUpdate struct {
	FullName    patch.Field[string] `json:"full_name,omitempty"`
	DateOfBirth patch.Field[string] `json:"date_of_birth,omitempty"`
	Gender      patch.Field[string] `json:"gender,omitempty" doc:"male, female, other or prefer_not_to_say"`
	Address     patch.Field[string] `json:"address,omitempty"`
	City        patch.Field[string] `json:"city,omitempty"`
	State       patch.Field[string] `json:"state,omitempty"`
	PostalCode  patch.Field[string] `json:"postal_code,omitempty"`
	Country     patch.Field[string] `json:"country,omitempty" doc:"An ISO code, or a name in one of Kith's languages"`
}

func (h handlers) updateProfile(
	tx *postgres.Tx, in *rest.Request[profileUpdate],
) (*rest.Response[envelope[profileData]], error) {
	u := in.Body
	c, err := customer.Modify(tx, tx.Actor.ID, "updated", func(c *customer.Customer) error {
		changes := customer.Changes{
			BirthDate:  u.DateOfBirth,
			Gender:     u.Gender,
			Street:     u.Address,
			City:       u.City,
			State:      u.State,
			PostalCode: u.PostalCode,
			Country:    u.Country,
		}
		name := c.FullName()
		if err := patch.Parse(u.FullName, &name, text.RequiredLine("full_name", 201)); err != nil {
			return err
		}
		// An app sends the whole form back, so an unchanged name keeps its split, as in "Anna" and "von Arx".
		if name != c.FullName() {
			first, last := customer.SplitName(name)
			changes.FirstName, changes.LastName = patch.To(first), patch.To(last)
		}
		return changes.Apply(tx, c)
	})
	if refusal := fault.From(err); refusal.Field == "first_name" || refusal.Field == "last_name" {
		return nil, fault.Field("full_name", "full_name is too long: %s", refusal.Message)
	}
	if err != nil {
		return nil, err
	}
	return h.profile(tx, "Profile updated successfully", c)
}
