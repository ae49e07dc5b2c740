// Package customer holds an organisation's record of a person, and the rules for changing it.
package customer

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/catalog"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{
	{
		Name:  "customers",
		Owner: "id = ?",
		Export: datamap.Export{
			Section: "profile",
			Single:  true,
			Omit:    []string{"contact_hash", "deleted_at", "search", "folded_last_name"},
		},
		Erase: []datamap.Erase{datamap.Delete(datamap.DeleteCustomerRecord)},
		Merge: datamap.Drop,
	},
	guardianshipData,
	loginLimitsData,
}}

// ErrNotFound means that there is no such customer, or that the actor may not see them.
var ErrNotFound = fault.New(fault.NotFound, "Customer not found")

// Kind says how a person came to have a record.
type Kind string

// Dependents and guests need no way to be reached.
const (
	Regular   Kind = "customer"
	Dependent Kind = "dependent"
	Guest     Kind = "guest"
)

// Customer is one organisation's record of a person. Its JSON form is what audit entries show and
// what an erasure seals for a restore, so every column needs a JSON name that never changes.
type Customer struct {
	ID         uuid.UUID  `json:"id"`
	AccountID  *uuid.UUID `json:"account_id"`
	Kind       Kind       `json:"kind"`
	ExternalID string     `json:"external_id"`
	FirstName  string     `json:"first_name"`
	LastName   string     `json:"last_name"`
	contact.Points
	ContactHash  []byte                    `json:"-"`
	BirthDate    date.Date                 `json:"birth_date"`
	Gender       string                    `json:"gender"`
	Street       string                    `json:"street"`
	City         string                    `json:"city"`
	State        string                    `json:"state"`
	PostalCode   string                    `json:"postal_code"`
	Country      string                    `json:"country"`
	Language     text.Language             `json:"language"`
	Timezone     string                    `json:"timezone"`
	Preferences  Preferences               `json:"preferences" gorm:"serializer:json"`
	OutletIDs    postgres.Array[uuid.UUID] `json:"outlet_ids"`
	Company      string                    `json:"company"`
	Landline     string                    `json:"landline"`
	Locale       string                    `json:"locale"` // empty if only the language is known
	Tags         postgres.Array[string]    `json:"tags"`
	CustomValues customfield.Values        `json:"custom_values"`
	Latitude     *float64                  `json:"latitude"`
	Longitude    *float64                  `json:"longitude"`
	CreatedAt    time.Time                 `json:"created_at"`
	UpdatedAt    time.Time                 `json:"updated_at"`
	DeletedAt    *time.Time                `json:"-"`
}

var rows = audit.Rows[Customer]{
	Entity: "customer", Missing: ErrNotFound,
	IDs: func(c *Customer) (uuid.UUID, uuid.UUID) { return c.ID, c.ID },
	Refusals: postgres.Refusals{
		"customers_email":           contact.Email.InUse(),
		"customers_phone":           contact.Phone.InUse(),
		"customers_account":         contact.Email.InUse(),
		"customers_external_id":     catalog.ErrExternalIDTaken,
		customfield.TakenConstraint: customfield.ErrTaken,
	},
}

// FullName joins the names.
func (c *Customer) FullName() string { return strings.TrimSpace(c.FirstName + " " + c.LastName) }

// Get returns a customer. Only the system sees one who is being erased.
func Get(tx *postgres.Tx, id uuid.UUID) (*Customer, error) { return rows.Get(tx, id) }

// Lock returns a customer who is not being erased, locked against other writers.
func Lock(tx *postgres.Tx, id uuid.UUID) (*Customer, error) {
	return postgres.One[Customer](tx.Locked().Where("id = ? AND deleted_at IS NULL", id), ErrNotFound)
}

// ByAddress returns the customer with an address.
func ByAddress(tx *postgres.Tx, address contact.Address) (*Customer, error) {
	column := string(address.Medium)
	return postgres.One[Customer](tx.Where(column+" = ? AND "+column+" <> ''", address.Value), ErrNotFound)
}

// LockByAddress is ByAddress, locked.
func LockByAddress(tx *postgres.Tx, address contact.Address) (*Customer, error) {
	column := string(address.Medium)
	return postgres.One[Customer](tx.Locked().Where(column+" = ? AND "+column+" <> ''", address.Value), ErrNotFound)
}

// LockByAccount returns the record that an account logs in to, locked.
func LockByAccount(tx *postgres.Tx, accountID uuid.UUID) (*Customer, error) {
	return postgres.One[Customer](tx.Locked().Where("account_id = ?", accountID), ErrNotFound)
}

// Create adds a customer, in the organisation's language unless the changes say otherwise.
func Create(tx *postgres.Tx, changes Changes) (*Customer, error) {
	return CreateWith(tx, func(c *Customer) error { return changes.Apply(tx, c) })
}

// CreateWith adds a customer whom fill describes. Staff who are confined to locations add them there.
func CreateWith(tx *postgres.Tx, fill func(*Customer) error) (*Customer, error) {
	o, err := org.Current(tx)
	if err != nil {
		return nil, err
	}
	c := &Customer{ID: postgres.NewID(), Kind: Regular, Language: o.Language, OutletIDs: tx.Actor.OutletIDs}
	if err := fill(c); err != nil {
		return nil, err
	}
	fields, err := customfield.Current(tx)
	if err != nil {
		return nil, fmt.Errorf("read the custom fields: %w", err)
	}
	if err := c.settle(tx); err != nil {
		return nil, err
	}
	c.CustomValues = fields.WithDefaults(c.CustomValues)
	return c, rows.Create(tx, c)
}

// Update makes a partial update.
func Update(tx *postgres.Tx, id uuid.UUID, changes Changes) (*Customer, error) {
	return Modify(tx, id, "updated", func(c *Customer) error { return changes.Apply(tx, c) })
}

// Convert makes a guest or a dependent a customer in their own right. Their history stays theirs.
func Convert(tx *postgres.Tx, id uuid.UUID, changes Changes) (*Customer, error) {
	return Modify(tx, id, "converted", func(c *Customer) error {
		if c.Kind == Regular {
			return fault.New(fault.Conflict, "This record is already a full customer")
		}
		c.Kind = Regular
		return changes.Apply(tx, c)
	})
}

// Modify locks a customer, lets change edit them, checks and stores the result, and audits it under verb.
func Modify(tx *postgres.Tx, id uuid.UUID, verb string, change func(*Customer) error) (*Customer, error) {
	return rows.Modify(tx, id, verb, func(c *Customer) error {
		if c.DeletedAt != nil {
			return ErrNotFound
		}
		before := *c
		if err := change(c); err != nil {
			return err
		}
		return c.settleAfter(tx, &before)
	})
}

// settleAfter is settle for a stored record. It drops the coordinates of a postal address that has changed, and keeps
// a login from entering through an address that has.
func (c *Customer) settleAfter(tx *postgres.Tx, before *Customer) error {
	if c.Place() != before.Place() {
		c.Latitude, c.Longitude = nil, nil
	}
	if err := c.settle(tx); err != nil {
		return err
	}
	return c.followAddresses(tx, before)
}

// Place returns the postal address, in a form that can be compared.
func (c *Customer) Place() [5]string {
	return [5]string{c.Street, c.PostalCode, c.City, c.State, c.Country}
}

// settle checks the rules that span fields, and computes what follows from them.
func (c *Customer) settle(tx *postgres.Tx) error {
	if c.Kind == Regular && c.Email == "" && c.Phone == "" && c.ExternalID == "" {
		return fault.Field("email", "A customer needs an email address, a phone number or an external ID")
	}
	if spellings := postgres.Array[string](contact.Spellings(c.Email)); len(spellings) > 1 {
		// The unique index knows only the spelling that is stored.
		rivals := tx.Model(&Customer{}).
			Where("email = ANY (?) AND email NOT IN ('', ?) AND id <> ?", spellings, c.Email, c.ID)
		if count, err := postgres.Count(rivals); err != nil || count > 0 {
			return cmp.Or[error](err, contact.Email.InUse())
		}
	}
	c.ContactHash = nil
	if c.Verified() {
		c.ContactHash = tx.Keys.Hash("contact", c.Best().Value)
	}
	return nil
}

// Anonymise blanks a record that the caller has locked, and hides it from all but the system.
func Anonymise(tx *postgres.Tx, c *Customer) error {
	return tx.Rewrite(&Customer{
		ID: c.ID, Kind: c.Kind, FirstName: "Deleted", LastName: "User", Language: text.English,
		OutletIDs: c.OutletIDs, DeletedAt: &tx.Now,
	})
}

// Reinstate reverses Anonymise. It fails if someone has taken the record's email, phone or external ID since.
func Reinstate(tx *postgres.Tx, original *Customer) error {
	if err := original.settle(tx); err != nil {
		return err
	}
	return rows.Refusals.Explain(tx.Rewrite(original))
}
