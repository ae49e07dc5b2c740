package admin

import (
	"cmp"
	"encoding/json"
	"errors"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

type customerAttributes struct {
	Kind             customer.Kind          `json:"kind" enum:"customer,dependent,guest"`
	ExternalID       *string                `json:"external_id"`
	AccountID        *uuid.UUID             `json:"account_id" doc:"The login, which the person's records in other organisations share"`
	GivenName        string                 `json:"given_name"`
	FamilyName       string                 `json:"family_name"`
	Email            *string                `json:"email"`
	EmailVerifiedAt  *time.Time             `json:"email_verified_at"`
	Mobile           *string                `json:"mobile"`
	MobileVerifiedAt *time.Time             `json:"mobile_verified_at"`
	Phone            *string                `json:"phone" doc:"A landline"`
	Company          *string                `json:"company"`
	Sex              *string                `json:"sex"`
	BirthDate        *string                `json:"birth_date"`
	Locale           string                 `json:"locale"`
	Street           *string                `json:"street"`
	PostalCode       *string                `json:"postal_code"`
	City             *string                `json:"city"`
	State            *string                `json:"state"`
	Country          *string                `json:"country"`
	Latitude         *float64               `json:"latitude"`
	Longitude        *float64               `json:"longitude"`
	Tags             []string               `json:"tags"`
	CustomEntryMap   map[string]customEntry `json:"custom_entry_map" doc:"By the ID of the custom field"`
	OutletIDs        []uuid.UUID            `json:"outlet_ids" doc:"The locations whose staff see the record; empty means all"`
	CreatedAt        time.Time              `json:"created_at"`
	UpdatedAt        time.Time              `json:"updated_at"`
}

func renderCustomer(tx *postgres.Tx, c *customer.Customer) (customerAttributes, error) {
	entries, err := customEntryMap(tx, c.CustomValues)
	if err != nil {
		return customerAttributes{}, err
	}
	return customerAttributes{
		Kind: c.Kind,
		ExternalID: text.OrNil(
			c.ExternalID),
		AccountID:       c.AccountID,
		GivenName:       c.FirstName,
		FamilyName:      c.LastName,
		Email:           text.OrNil(c.Email),
		EmailVerifiedAt: c.EmailVerifiedAt,
		Mobile: text.OrNil(
			c.Phone),
		MobileVerifiedAt: c.PhoneVerifiedAt,
		Phone:            text.OrNil(c.Landline),
		Company:          text.OrNil(c.Company),
		Sex:              text.OrNil(c.Gender),
		BirthDate: text.OrNil(
			c.BirthDate),
		Locale:         cmp.Or(c.Locale, string(c.Language)),
		Street:         text.OrNil(c.Street),
		PostalCode:     text.OrNil(c.PostalCode),
		City:           text.OrNil(c.City),
		State:          text.OrNil(c.State),
		Country:        text.OrNil(c.Country),
		Latitude:       c.Latitude,
		Longitude:      c.Longitude,
		Tags:           c.Tags,
		CustomEntryMap: entries,
		OutletIDs:      c.OutletIDs,
		CreatedAt:      c.CreatedAt,
		UpdatedAt:      c.UpdatedAt,
	}, nil
}

type customerChanges struct {
	Kind       patch.Field[customer.Kind] `json:"kind,omitempty"`
	ExternalID patch.Field[string]        `json:"external_id,omitempty"`
	GivenName  patch.Field[string]        `json:"given_name,omitempty"`
	FamilyName patch.Field[string]        `json:"family_name,omitempty"`
	Email      patch.Field[string]        `json:"email,omitempty"`
	Mobile     patch.Field[string]        `json:"mobile,omitempty"`
	Phone      patch.Field[string]        `json:"phone,omitempty"`
	Company    patch.Field[string]        `json:"company,omitempty"`
	Sex        patch.Field[string]        `json:"sex,omitempty"`
	BirthDate  patch.Field[string]        `json:"birth_date,omitempty"`
	Locale     patch.Field[string]        `json:"locale,omitempty"`
	Street     patch.Field[string]        `json:"street,omitempty"`
	PostalCode patch.Field[string]        `json:"postal_code,omitempty"`
	City       patch.Field[string]        `json:"city,omitempty"`
	State      patch.Field[string]        `json:"state,omitempty"`
	Country    patch.Field[string]        `json:"country,omitempty"`
	Tags       patch.Field[[]string]      `json:"tags,omitempty"`
	OutletIDs  patch.Field[[]string]      `json:"outlet_ids,omitempty"`

	CustomerSince  patch.Field[string]                 `json:"customer_since,omitempty" doc:"The day on which they first came, if that was before Kith. It becomes created_at"`
	CustomEntryMap patch.Field[map[string]customValue] `json:"custom_entry_map,omitempty" doc:"Replaces all values but uploads"`
	Invite         bool                                `json:"invite,omitempty" doc:"Send the customer a link with which they choose a password"`
}

func (c customerChanges) changes() customer.Changes {
	edit := customfield.Edit{Given: map[string]json.RawMessage{}, Replace: true}
	for field, entry := range c.CustomEntryMap.Value {
		edit.Given[field] = entry.Value
	}
	if gender, err := clientlist.ParseGender(c.Sex.Value); err == nil {
		c.Sex.Value = gender
	}
	return customer.Changes{
		Kind:       c.Kind,
		ExternalID: c.ExternalID,
		FirstName:  c.GivenName,
		LastName:   c.FamilyName,
		Email:      c.Email,
		Phone:      c.Mobile,
		Landline:   c.Phone,
		Company:    c.Company,
		Gender:     c.Sex,
		BirthDate:  c.BirthDate,
		Locale:     c.Locale,
		OutletIDs:  c.OutletIDs,
		Street:     c.Street,
		PostalCode: c.PostalCode,
		City:       c.City,
		State:      c.State,
		Country:    c.Country,
		Tags:       c.Tags,
		Since:      c.CustomerSince,
		Custom:     patch.Field[customfield.Edit]{Set: c.CustomEntryMap.Set, Value: edit},
	}
}

// customerNames are this dialect's names for the fields that operations name differently.
var customerNames = map[string]string{
	"first_name": "given_name", "last_name": "family_name", "phone": "mobile", "landline": "phone", "gender": "sex",
	"date_of_birth": "birth_date", "language": "locale", "address": "street",
}

type customerEndpoint = jsonapi.Endpoint[customerAttributes]

func serveCustomers(api *jsonapi.API) customerEndpoint {
	type row = customer.Customer
	filters := jsonapi.Criteria(directory.Customers)
	search := filters["search"]
	search.Rank = directory.Ranked
	filters["search"] = search

	customers := jsonapi.Serve(api, jsonapi.Resource[row, customerAttributes]{
		Type: "customers", Name: "Customer", Readers: actor.Desk, ID: func(c *row) uuid.UUID { return c.ID },
		Attributes: jsonapi.Each(renderCustomer), Filters: filters, Renamed: customerNames, Missing: nameSuccessor,
		Sorts: map[string]jsonapi.Sort{
			"given_name":  {Expression: "fold(first_name)", Type: "text"},
			"family_name": {Expression: "folded_last_name", Type: "text"},
			"email":       {Expression: "email", Type: "text"},
			"updated_at":  {Expression: "updated_at", Type: "timestamptz"},
		},
		ToOne: map[string]jsonapi.ToOne[row]{
			"delivery_address": {Type: "addresses", Pairs: "SELECT customer_id AS owner, id FROM addresses"},
			"household": {
				Type: "households", Pairs: "SELECT customer_id AS owner, household_id AS id FROM household_members",
			},
		},
		ToMany: map[string]jsonapi.ToMany{
			"dependents": {
				Type: "customers", Pairs: "SELECT guardian_id AS owner, customer_id AS id FROM guardianships",
			},
			"guardians": {
				Type: "customers", Pairs: "SELECT customer_id AS owner, guardian_id AS id FROM guardianships",
			},
			"communities": {
				Type: "communities", Pairs: "SELECT customer_id AS owner, community_id AS id FROM community_members",
			},
			"outstanding_terms": {
				Type: "terms", Pairs: "SELECT customer_id AS owner, terms_id AS id FROM outstanding_terms",
			},
		},
	})

	jsonapi.Create(customers, actor.Desk, func(tx *postgres.Tx, in *jsonapi.Input[customerChanges]) (uuid.UUID, error) {
		return writeCustomer(api, tx, in.Attributes, func(changes customer.Changes) (*row, error) {
			return customer.Enter(tx, changes, in.Many("guardians").Value)
		})
	})
	jsonapi.Update(customers, actor.Desk,
		func(tx *postgres.Tx, id uuid.UUID, in *jsonapi.Input[customerChanges]) error {
			return errorOf(writeCustomer(api, tx, in.Attributes, func(changes customer.Changes) (*row, error) {
				return customer.Update(tx, id, changes)
			}))
		})
	actionWith(customers, "link-stripe", "Say who a customer is at Stripe, and fetch their saved methods",
		actor.Admins, checkout.LinkStripeCustomer)
	convert := jsonapi.Verb{
		Name:    "convert",
		Roles:   actor.Desk,
		Summary: "Make a guest or a dependent a full customer, with the attributes that takes",
	}
	jsonapi.ActionWith(customers, customers, convert,
		func(tx *postgres.Tx, id uuid.UUID, attributes customerChanges) (uuid.UUID, error) {
			return writeCustomer(api, tx, attributes, func(changes customer.Changes) (*row, error) {
				return customer.Convert(tx, id, changes)
			})
		})
	serveLogin(api, customers)
	return customers
}

// writeCustomer runs an operation on a customer's attributes, and sends the invitation that they ask for.
func writeCustomer(
	api *jsonapi.API,
	tx *postgres.Tx,
	attributes customerChanges,
	operation func(customer.Changes) (*customer.Customer, error),
) (uuid.UUID, error) {
	var c *customer.Customer
	err := tx.Try(func() (err error) {
		c, err = operation(attributes.changes())
		return err
	})
	if err != nil {
		return uuid.Nil, explainDuplicate(tx, attributes, err)
	}
	if attributes.Invite {
		if _, err := api.App.Login.Invite(tx, c.ID); err != nil {
			return uuid.Nil, err
		}
	}
	return c.ID, nil
}

// explainDuplicate words a taken address as this dialect does, and names its holder, for a merge.
func explainDuplicate(tx *postgres.Tx, attributes customerChanges, err error) error {
	for _, medium := range []contact.Medium{contact.Email, contact.Phone} {
		if !errors.Is(err, medium.InUse()) {
			continue
		}
		refusal, wanted := fault.Field(string(medium), "%s already exists", medium), new(customer.Customer)
		_ = customer.Changes{Email: attributes.Email, Phone: attributes.Mobile}.Apply(tx, wanted) // it has passed once
		address, _ := wanted.Get(medium)
		if holder, err := customer.ByAddress(tx, address); err == nil {
			return refusal.With(struct {
				ID uuid.UUID `json:"existing_id"`
			}{holder.ID})
		}
		return refusal
	}
	return err
}
