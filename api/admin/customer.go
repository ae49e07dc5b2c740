package admin

import (
	"errors"
	"strings"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/actor"
	"github.com/kith-crm/kith/internal/contact"
	"github.com/kith-crm/kith/internal/customer"
	"github.com/kith-crm/kith/internal/fault"
	"github.com/kith-crm/kith/internal/patch"
	"github.com/kith-crm/kith/internal/postgres"
	"github.com/kith-crm/kith/internal/text"
)

type customerAttributes struct {
	Kind             customer.Kind `json:"kind" enum:"customer,dependent,guest"`
	ExternalID       *string       `json:"external_id"`
	AccountID        *uuid.UUID    `json:"account_id"`
	GivenName        string        `json:"given_name"`
	FamilyName       string        `json:"family_name"`
	Email            *string       `json:"email"`
	EmailVerifiedAt  *time.Time    `json:"email_verified_at"`
	Mobile           *string       `json:"mobile"`
	MobileVerifiedAt *time.Time    `json:"mobile_verified_at"`
	Sex              *string       `json:"sex"`
	BirthDate        *string       `json:"birth_date"`
	Locale           text.Language `json:"locale"`
	OutletIDs        []uuid.UUID   `json:"outlet_ids" doc:"The locations whose staff see the record; empty means all"`
	CreatedAt        time.Time     `json:"created_at"`
	UpdatedAt        time.Time     `json:"updated_at"`
}

func renderCustomer(_ *postgres.Tx, c *customer.Customer) (customerAttributes, error) {
	return customerAttributes{
		Kind: c.Kind, ExternalID: text.OrNil(c.ExternalID), AccountID: c.AccountID, GivenName: c.FirstName, FamilyName: c.LastName,
		Email: text.OrNil(c.Email), EmailVerifiedAt: c.EmailVerifiedAt, Mobile: text.OrNil(c.Phone), MobileVerifiedAt: c.PhoneVerifiedAt,
		Sex: text.OrNil(c.Gender), BirthDate: text.OrNil(c.BirthDate), Locale: c.Language, OutletIDs: c.OutletIDs,
		CreatedAt: c.CreatedAt, UpdatedAt: c.UpdatedAt,
	}, nil
}

type customerChanges struct {
	Kind       patch.Field[customer.Kind] `json:"kind,omitempty"`
	ExternalID patch.Field[string]        `json:"external_id,omitempty"`
	GivenName  patch.Field[string]        `json:"given_name,omitempty"`
	FamilyName patch.Field[string]        `json:"family_name,omitempty"`
	Email      patch.Field[string]        `json:"email,omitempty"`
	Mobile     patch.Field[string]        `json:"mobile,omitempty"`
	Sex        patch.Field[string]        `json:"sex,omitempty"`
	BirthDate  patch.Field[string]        `json:"birth_date,omitempty"`
	Locale     patch.Field[string]        `json:"locale,omitempty"`
	OutletIDs  patch.Field[[]string]      `json:"outlet_ids,omitempty"`
}

func (c customerChanges) changes() customer.Changes {
	return customer.Changes{
		Kind: c.Kind, ExternalID: c.ExternalID, FirstName: c.GivenName, LastName: c.FamilyName, Email: c.Email, Phone: c.Mobile,
		Gender: c.Sex, BirthDate: c.BirthDate, Language: c.Locale, OutletIDs: c.OutletIDs,
	}
}

func serveCustomers(api *jsonapi.API) {
	id := func(c *customer.Customer) uuid.UUID { return c.ID }
	customers := jsonapi.Serve(api, jsonapi.Resource[customer.Customer, customerAttributes]{
		Type: "customers", Name: "Customer", Readers: actor.Desk, ID: id, Attributes: jsonapi.Each(renderCustomer),
		Filters: map[string]jsonapi.Filter{
			"email": {Doc: "An exact address, in any case", Apply: func(_ *postgres.Tx, rows *gorm.DB, term jsonapi.Term) (*gorm.DB, error) {
				return rows.Where("email = ? AND email <> ''", strings.ToLower(strings.TrimSpace(term.Value))), nil
			}},
		},
		ToOne: map[string]jsonapi.ToOne[customer.Customer]{
			"delivery_address": {Type: "addresses", Pairs: "SELECT customer_id AS owner, id FROM addresses"},
		},
		ToMany: map[string]jsonapi.ToMany{
			"dependents": {Type: "customers", Pairs: "SELECT guardian_id AS owner, customer_id AS id FROM guardianships"},
			"guardians":  {Type: "customers", Pairs: "SELECT customer_id AS owner, guardian_id AS id FROM guardianships"},
		},
		Renamed: map[string]string{
			"first_name": "given_name", "last_name": "family_name", "phone": "mobile", "gender": "sex", "date_of_birth": "birth_date", "language": "locale",
		},
	})
	jsonapi.Create(customers, actor.Desk, func(tx *postgres.Tx, in *jsonapi.Input[customerChanges]) (uuid.UUID, error) {
		c, err := customer.Create(tx, in.Attributes.changes())
		return idOf(id)(c, explainDuplicate(err))
	})
	jsonapi.Update(customers, actor.Desk, func(tx *postgres.Tx, id uuid.UUID, in *jsonapi.Input[customerChanges]) error {
		return explainDuplicate(errorOf(customer.Update(tx, id, in.Attributes.changes())))
	})
}

// explainDuplicate words a taken address as this dialect does.
func explainDuplicate(err error) error {
	for _, medium := range []contact.Medium{contact.Email, contact.Phone} {
		if errors.Is(err, medium.InUse()) {
			return fault.Field(string(medium), "%s already exists", medium)
		}
	}
	return err
}
