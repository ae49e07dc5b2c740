package customer

import (
	"context"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/selfservice/profile"
)

// maxNameLength is this dialect's limit, which is below that of the record.
const maxNameLength = 50

func (h handlers) profileRoutes(s rest.Surface) {
	rest.Glance(s, rest.Route{
		ID: "getProfile", Method: http.MethodGet, Path: prefix + "/profile",
		Summary: "Get your profile, with tier and booking statistics",
	}, func(ctx context.Context) (*rest.Response[profileBody], error) {
		now, err := h.DB.Now(ctx)
		if err != nil {
			return nil, err
		}
		return respondProfile(profile.Get(ctx, h.DB, actor.From(ctx).ID, now))
	})
	for id, method := range map[string]string{"updateProfile": http.MethodPut, "postProfile": http.MethodPost} {
		rest.Transact(s, rest.Route{
			ID: id, Method: method, Path: prefix + "/profile", Roles: actor.Customers, Limit: s.ProfileUpdates(),
			Summary: "Change some of your profile",
		}, h.updateProfile)
	}
}

type profileBody struct {
	ID                  uuid.UUID       `json:"id"`
	Email               *string         `json:"email"`
	FirstName           string          `json:"first_name"`
	LastName            string          `json:"last_name"`
	Phone               *string         `json:"phone"`
	DateOfBirth         *string         `json:"date_of_birth"`
	Gender              *string         `json:"gender"`
	EmailVerified       bool            `json:"email_verified"`
	PhoneVerified       bool            `json:"phone_verified"`
	Preferences         preferencesBody `json:"preferences"`
	LoyaltyPoints       int64           `json:"loyalty_points"`
	MembershipTier      string          `json:"membership_tier"`
	TotalAppointments   int64           `json:"total_appointments"`
	LastAppointmentDate *string         `json:"last_appointment_date"`
	CreatedAt           time.Time       `json:"created_at"`
}

func respondProfile(p *profile.Profile, err error) (*rest.Response[profileBody], error) {
	if err != nil {
		return nil, err
	}
	return rest.Respond(profileBody{
		ID: p.ID, Email: text.OrNil(p.Email), FirstName: p.FirstName, LastName: p.LastName, Phone: text.OrNil(p.Phone),
		DateOfBirth: text.OrNil(p.BirthDate), Gender: text.OrNil(p.Gender),
		EmailVerified: p.EmailVerified, PhoneVerified: p.PhoneVerified,
		Preferences: preferencesOf(p), LoyaltyPoints: p.Points, MembershipTier: p.Tier,
		TotalAppointments: p.Bookings, LastAppointmentDate: text.OrNil(p.LastVisit), CreatedAt: p.CreatedAt,
	}), nil
}

type profileUpdate struct {
	FirstName   *string `json:"first_name,omitempty"`
	LastName    *string `json:"last_name,omitempty"`
	Phone       *string `json:"phone,omitempty" doc:"E.164. A new number is unverified, and is sent a code."`
	DateOfBirth *string `json:"date_of_birth,omitempty" doc:"YYYY-MM-DD"`
	Gender      *string `json:"gender,omitempty" doc:"male, female, other or prefer_not_to_say"`
	Email       *string `json:"email,omitempty" doc:"Refused unless it is the current one"`
}

func (u profileUpdate) changes() (customer.Changes, error) {
	if u == (profileUpdate{Email: u.Email}) {
		return customer.Changes{}, fault.New(fault.Invalid,
			"At least one field must be provided for update: first_name, last_name, phone, date_of_birth or gender")
	}
	ch := customer.Changes{
		FirstName: patch.From(u.FirstName), LastName: patch.From(u.LastName), Phone: patch.From(u.Phone),
		BirthDate: patch.From(u.DateOfBirth), Gender: patch.From(u.Gender), Email: patch.From(u.Email),
	}
	err := fault.First(
		patch.Parse(ch.FirstName, &ch.FirstName.Value, text.RequiredLine("first_name", maxNameLength)),
		patch.Parse(ch.LastName, &ch.LastName.Value, text.RequiredLine("last_name", maxNameLength)),
		patch.Parse(ch.Phone, &ch.Phone.Value, contact.ParseE164),
		patch.Parse(ch.Gender, &ch.Gender.Value, text.OneOf("gender", customer.Genders...)),
	)
	return ch, err
}

func (h handlers) updateProfile(tx *postgres.Tx, in *rest.Request[profileUpdate]) (*rest.Response[profileBody], error) {
	if last := in.Body.LastName; last != nil && *last == "" {
		// Someone with a one-word name can send their profile back as they got it.
		c, err := customer.Get(tx, tx.Actor.ID)
		if err != nil {
			return nil, err
		}
		if c.LastName == "" {
			in.Body.LastName = nil
		}
	}
	changes, err := in.Body.changes()
	if err != nil {
		return nil, err
	}
	return respondProfile(profile.Update(tx, h.Contacts, tx.Actor.ID, changes))
}
