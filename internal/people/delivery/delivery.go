// Package delivery holds the address to which a customer's orders go. A customer has at most one.
package delivery

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{{
	Name:   "addresses",
	Export: datamap.Export{Section: "delivery_address", Single: true},
	Erase:  []datamap.Erase{datamap.Delete(datamap.DeleteCustomerRecord)},
	Merge:  datamap.MoveMissing(),
}}}

// ErrNotFound means that the customer has no delivery address.
var ErrNotFound = fault.New(fault.NotFound, "Delivery address not found")

// Address is a delivery address.
type Address struct {
	ID            uuid.UUID `json:"-"`
	CustomerID    uuid.UUID `json:"-"`
	StreetAddress string    `json:"street_address"`
	City          string    `json:"city"`
	State         string    `json:"state"`
	ZipCode       string    `json:"zip_code"`
	CountryCode   string    `json:"country_code"`
	CreatedAt     time.Time `json:"created_at"`
	UpdatedAt     time.Time `json:"updated_at"`
}

var rows = audit.Rows[Address]{
	Entity: "address", Missing: ErrNotFound,
	IDs: func(a *Address) (uuid.UUID, uuid.UUID) { return a.ID, a.CustomerID },
}

// Text returns the address on one line, as an order keeps it.
func (a *Address) Text() string {
	parts := []string{a.StreetAddress, strings.TrimSpace(a.ZipCode + " " + a.City), a.State, a.CountryCode}
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), ", ")
}

// Changes describes an Address, or a partial update of one.
type Changes struct {
	StreetAddress patch.Field[string] `json:"street_address,omitempty"`
	City          patch.Field[string] `json:"city,omitempty"`
	State         patch.Field[string] `json:"state,omitempty"`
	ZipCode       patch.Field[string] `json:"zip_code,omitempty"`
	CountryCode   patch.Field[string] `json:"country_code,omitempty" doc:"The organisation's region by default"`
}

func (c Changes) apply(a *Address) error {
	c.StreetAddress.Apply(&a.StreetAddress)
	c.City.Apply(&a.City)
	return fault.First(
		patch.Parse(patch.To(a.StreetAddress), &a.StreetAddress, text.RequiredLine("street_address", 200)),
		patch.Parse(patch.To(a.City), &a.City, text.RequiredLine("city", 100)),
		patch.Parse(c.State, &a.State, text.Line("state", 100)),
		patch.Parse(c.ZipCode, &a.ZipCode, text.Line("zip_code", 20)),
		patch.Parse(c.CountryCode, &a.CountryCode, org.CountryCode("country_code")),
	)
}

// Of returns a customer's delivery address, or ErrNotFound.
func Of(tx *postgres.Tx, customerID uuid.UUID) (*Address, error) {
	return postgres.One[Address](tx.Where("customer_id = ?", customerID), ErrNotFound)
}

// Set gives a customer a delivery address, in place of any that they had.
func Set(tx *postgres.Tx, customerID uuid.UUID, changes Changes) (*Address, error) {
	_, lockErr := customer.Lock(tx, customerID)
	o, err := org.Current(tx)
	if err := fault.First(lockErr, err); err != nil {
		return nil, err
	}
	a := &Address{ID: postgres.NewID(), CustomerID: customerID, CountryCode: o.Region}
	if err := changes.apply(a); err != nil {
		return nil, err
	}
	earlier, err := Of(tx, customerID)
	if errors.Is(err, ErrNotFound) {
		return a, rows.Create(tx, a)
	} else if err != nil {
		return nil, err
	}
	return rows.Modify(tx, earlier.ID, "updated", func(stored *Address) error {
		a.ID, a.CreatedAt = stored.ID, stored.CreatedAt
		*stored = *a
		return nil
	})
}

// Update changes part of an address.
func Update(tx *postgres.Tx, id uuid.UUID, changes Changes) (*Address, error) {
	return rows.Modify(tx, id, "updated", changes.apply)
}

// Delete removes an address. Orders keep their own copy.
func Delete(tx *postgres.Tx, id uuid.UUID) error { return rows.Delete(tx, id) }
