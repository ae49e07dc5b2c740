package admin

import (
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// customerLogin is what staff see of a record's login. It has no address that the record does not have or has not had.
type customerLogin struct {
	Status        string     `json:"status" enum:"none,active,held" doc:"A held login needs a code to get back in"`
	Email         string     `json:"email,omitempty" doc:"The login's address, if the record has it too"`
	EmailVerified bool       `json:"email_verified"`
	Phone         string     `json:"phone,omitempty"`
	PhoneVerified bool       `json:"phone_verified"`
	OldPhoneUntil *time.Time `json:"old_phone_until,omitempty" doc:"The customer has changed phone, and not confirmed the new one"`
	ClaimableBy   []string   `json:"claimable_by,omitempty" doc:"A code to one of these addresses gets the record"`
}

func serveLogin[A any](api *jsonapi.API, customers jsonapi.Endpoint[A]) {
	rest.Transact(api.Surface, rest.Route{
		ID: "getCustomerLogin", Method: http.MethodGet, Path: customers.Path() + "/{id}/login", Roles: actor.Desk,
		Summary: "See who logs in to a customer's record",
	}, func(tx *postgres.Tx, in *jsonapi.Target) (*rest.Response[customerLogin], error) {
		id, err := customers.Resolve(tx, in.ID)
		if err != nil {
			return nil, err
		}
		shown, err := loginOf(tx, id)
		return rest.Respond(shown), err
	})
	jsonapi.Action(customers, jsonapi.Verb{
		Name: "detach-login", Roles: actor.Desk,
		Summary: "Take a record's login away, and log it out. The record can then be claimed again",
	}, func(tx *postgres.Tx, id uuid.UUID) error { return errorOf(customer.DetachLogin(tx, id)) })
}

func loginOf(tx *postgres.Tx, id uuid.UUID) (customerLogin, error) {
	c, err := customer.Get(tx, id)
	if err != nil || c.AccountID == nil {
		return customerLogin{Status: "none"}, err
	}
	l, err := customer.LoginOf(tx, c)
	if err != nil {
		return customerLogin{}, err
	}
	known := l.Addresses()
	shown := customerLogin{
		Status: "active", Email: known.Email, EmailVerified: known.EmailVerifiedAt != nil,
		Phone: known.Phone, PhoneVerified: known.PhoneVerifiedAt != nil, OldPhoneUntil: l.OldPhoneUntil(),
	}
	if l.Held() {
		shown.Status = "held"
	}
	for _, address := range l.Claimants() {
		shown.ClaimableBy = append(shown.ClaimableBy, address.Value)
	}
	return shown, nil
}
