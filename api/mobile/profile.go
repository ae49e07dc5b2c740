package mobile

import (
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/actor"
	"github.com/kith-crm/kith/internal/contactchange"
	"github.com/kith-crm/kith/internal/customer"
	"github.com/kith-crm/kith/internal/fault"
	"github.com/kith-crm/kith/internal/org"
	"github.com/kith-crm/kith/internal/postgres"
	"github.com/kith-crm/kith/internal/text"
)

func profileRoutes(s rest.Surface) {
	rest.Transact(s, rest.Route{
		ID: "getMobileProfile", Method: http.MethodGet, Path: prefix + "/profile", Roles: actor.Customers,
		Summary: "Get your profile; an address that awaits its code shows as unverified",
	}, getProfile)
}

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
	Currency        string     `json:"currency"`
	CreatedAt       time.Time  `json:"created_at"`
	UpdatedAt       time.Time  `json:"updated_at"`
}

func getProfile(tx *postgres.Tx, _ *rest.None) (*rest.Response[envelope[profileData]], error) {
	c, customerErr := customer.Get(tx, tx.Actor.ID)
	pending, pendingErr := contactchange.Pending(tx, tx.Actor.ID)
	o, err := org.Current(tx)
	if err := fault.First(customerErr, pendingErr, err); err != nil {
		return nil, err
	}
	for _, address := range pending {
		c.Change(address)
	}
	return respond("", profileData{
		ID: c.ID, TenantID: o.ID, TenantName: o.Name, FullName: c.FullName(), Phone: text.OrNil(c.Phone), Email: text.OrNil(c.Email),
		PhoneVerified: c.PhoneVerifiedAt != nil, EmailVerified: c.EmailVerifiedAt != nil,
		PhoneVerifiedAt: c.PhoneVerifiedAt, EmailVerifiedAt: c.EmailVerifiedAt,
		DateOfBirth: text.OrNil(c.BirthDate), Gender: text.OrNil(c.Gender), Currency: o.Currency, CreatedAt: c.CreatedAt, UpdatedAt: c.UpdatedAt,
	}), nil
}
