package customer

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// DeliveryData declares the table of delivery addresses.
var DeliveryData = datamap.Map{Tables: []datamap.Table{{
	Name:   "addresses",
	Export: datamap.Export{Section: "delivery_address", Single: true},
	Erase:  []datamap.Erase{datamap.Delete(datamap.DeleteCustomerRecord)},
	Merge:  datamap.MoveMissing(),
}}}

// ErrNoDeliveryAddress means that the customer has no delivery address.
var ErrNoDeliveryAddress = fault.New(fault.NotFound, "Delivery address not found")

// DeliveryAddress is where a customer's orders go. A customer has at most one.
type DeliveryAddress struct {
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

// TableName implements GORM's Tabler.
func (DeliveryAddress) TableName() string { return "addresses" }

var deliveryAddresses = audit.Rows[DeliveryAddress]{
	Entity: "address", Missing: ErrNoDeliveryAddress,
	IDs: func(a *DeliveryAddress) (uuid.UUID, uuid.UUID) { return a.ID, a.CustomerID },
}

// Text returns the address on one line, as an order keeps it.
func (a *DeliveryAddress) Text() string {
	parts := []string{a.StreetAddress, strings.TrimSpace(a.ZipCode + " " + a.City), a.State, a.CountryCode}
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), ", ")
}

// DeliveryChanges describes a DeliveryAddress, or a partial update of one.
type DeliveryChanges struct {
	StreetAddress patch.Field[string] `json:"street_address,omitempty"`
	City          patch.Field[string] `json:"city,omitempty"`
	State         patch.Field[string] `json:"state,omitempty"`
	ZipCode       patch.Field[string] `json:"zip_code,omitempty"`
	CountryCode   patch.Field[string] `json:"country_code,omitempty" doc:"The organisation's region by default"`
}

func (c DeliveryChanges) apply(a *DeliveryAddress) error {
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

// DeliveryAddressOf returns a customer's delivery address, or ErrNoDeliveryAddress.
func DeliveryAddressOf(tx *postgres.Tx, customerID uuid.UUID) (*DeliveryAddress, error) {
	return postgres.One[DeliveryAddress](tx.Where("customer_id = ?", customerID), ErrNoDeliveryAddress)
}

// SetDeliveryAddress gives a customer a delivery address, in place of any that they had.
func SetDeliveryAddress(tx *postgres.Tx, customerID uuid.UUID, changes DeliveryChanges) (*DeliveryAddress, error) {
	if _, err := Lock(tx, customerID); err != nil {
		return nil, err
	}
	o, err := org.Current(tx)
	if err != nil {
		return nil, err
	}
	a := &DeliveryAddress{ID: postgres.NewID(), CustomerID: customerID, CountryCode: o.Region}
	if err := changes.apply(a); err != nil {
		return nil, err
	}
	earlier, err := DeliveryAddressOf(tx, customerID)
	if errors.Is(err, ErrNoDeliveryAddress) {
		return a, deliveryAddresses.Create(tx, a)
	}
	if err != nil {
		return nil, err
	}
	return deliveryAddresses.Modify(tx, earlier.ID, "updated", func(stored *DeliveryAddress) error {
		a.ID, a.CreatedAt = stored.ID, stored.CreatedAt
		*stored = *a
		return nil
	})
}

// UpdateDeliveryAddress changes part of an address.
func UpdateDeliveryAddress(tx *postgres.Tx, id uuid.UUID, changes DeliveryChanges) (*DeliveryAddress, error) {
	return deliveryAddresses.Modify(tx, id, "updated", changes.apply)
}

// DeleteDeliveryAddress removes an address. Orders keep their own copy.
func DeleteDeliveryAddress(tx *postgres.Tx, id uuid.UUID) error {
	return deliveryAddresses.Delete(tx, id)
}
