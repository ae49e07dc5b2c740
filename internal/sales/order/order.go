// Package order holds sales. An order is one item at one price, and keeps count of what was paid and
// given back. Package checkout changes its status.
package order

import (
	"cmp"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{
	{
		Name:   "orders",
		Export: datamap.Export{Section: "orders", Omit: []string{"pseudonym", "recipient_id"}},
		Erase: []datamap.Erase{
			datamap.Pseudonymise(datamap.AnonymisePayments, "description = ''", "delivery_address = ''"),
		},
		Merge: datamap.Move,
		Hide: func(tx *postgres.Tx, customerID uuid.UUID) error {
			return tx.Exec("UPDATE orders SET recipient_id = NULL WHERE recipient_id = ?", customerID).Error
		},
	},
}}

// Status is where an order stands.
type Status string

// The statuses. A chargeback opens a paid order again.
const (
	Open       Status = "open"
	Paid       Status = "paid"
	Refunded   Status = "refunded" // in full
	Cancelled  Status = "cancelled"
	WrittenOff Status = "written_off" // what was not paid is no longer expected
)

// Order is one sale to the customer who pays for it.
type Order struct {
	ID              uuid.UUID  `json:"-"`
	CustomerID      *uuid.UUID `json:"-"`
	Pseudonym       *uuid.UUID `json:"pseudonym"`
	CustomerCode    int64      `json:"customer_code"`
	ProductID       *uuid.UUID `json:"product_id"`
	ServiceID       *uuid.UUID `json:"service_id"`
	MembershipID    *uuid.UUID `json:"membership_id"`
	OutletID        *uuid.UUID `json:"outlet_id" doc:"That of its class, or else the only one of the seller or of the customer"`
	RecipientID     *uuid.UUID `json:"-"` // the dependent who gets the pass, until the order is paid
	Item            string     `json:"item" doc:"The name of the product or service at the time"`
	PeriodFrom      date.Date  `json:"period_from"`
	PeriodTo        date.Date  `json:"period_to"`
	Quantity        int        `json:"quantity"`
	Total           int64      `json:"total" doc:"In minor units, with VAT"`
	VATRate         money.Rate `json:"vat_rate"`
	Paid            int64      `json:"paid" doc:"Completed payments, less chargebacks"`
	Refunded        int64      `json:"refunded"`
	WrittenOff      int64      `json:"written_off"`
	Currency        string     `json:"currency"`
	Status          Status     `json:"status" enum:"open,paid,refunded,cancelled,written_off"`
	Description     string     `json:"description"`
	DeliveryAddress string     `json:"delivery_address" doc:"As it was at the time of purchase"`
	DueOn           date.Date  `json:"due_on" doc:"Set if it is paid by invoice"`
	Reminders       int        `json:"reminders" doc:"How many its invoice has had"`
	RemindedOn      date.Date  `json:"reminded_on"`
	PaidAt          *time.Time `json:"paid_at"`
	CreatedAt       time.Time  `json:"created_at"`
	UpdatedAt       time.Time  `json:"updated_at"`
}

// ErrNotFound means that there is no such order, or that the actor may not see it.
var ErrNotFound = fault.New(fault.NotFound, "Order not found")

var rows = audit.Rows[Order]{
	Entity: "order", Missing: ErrNotFound,
	IDs: func(o *Order) (uuid.UUID, uuid.UUID) { return o.ID, postgres.IDOf(o.CustomerID) },
}

// Due returns what is still to be paid.
func (o *Order) Due() int64 {
	if o.Status != Open {
		return 0
	}
	return o.Total - o.Paid - o.WrittenOff
}

// Get returns an order.
func Get(tx *postgres.Tx, id uuid.UUID) (*Order, error) { return rows.Get(tx, id) }

// Lock returns an order, with its customer locked.
func Lock(tx *postgres.Tx, id uuid.UUID) (*Order, error) { return customer.LockOwned(tx, rows, id) }

// OfMembership returns a membership's orders that have a status, oldest first.
func OfMembership(tx *postgres.Tx, membershipID uuid.UUID, status Status) ([]Order, error) {
	return postgres.All[Order](tx.Where("membership_id = ? AND status = ?", membershipID, status).Order("id"))
}

// Create stores a new order for a customer whose lock the caller holds.
func Create(tx *postgres.Tx, customerID uuid.UUID, o *Order) error {
	organisation, err := org.Current(tx)
	if err != nil {
		return fmt.Errorf("read the organisation: %w", err)
	}
	o.CustomerCode, err = billing.CustomerCode(tx, customerID)
	if err != nil {
		return err
	}
	if o.OutletID == nil {
		if o.OutletID, err = outletOfSale(tx, customerID); err != nil {
			return fmt.Errorf("find the outlet: %w", err)
		}
	}
	o.ID, o.CustomerID, o.Status = postgres.NewID(), &customerID, Open
	o.Currency, o.Quantity = organisation.Currency, max(1, o.Quantity)
	return rows.Create(tx, o)
}

// Save stores the changes made to a locked order, and audits them under verb.
func Save(tx *postgres.Tx, o *Order, verb string) error { return rows.Save(tx, o, verb) }

func outletOfSale(tx *postgres.Tx, customerID uuid.UUID) (*uuid.UUID, error) {
	if own := tx.Actor.OutletIDs; len(own) == 1 {
		return &own[0], nil
	}
	return postgres.Value[*uuid.UUID](tx.Raw(
		"SELECT CASE cardinality(outlet_ids) WHEN 1 THEN outlet_ids[1] END FROM customers WHERE id = ?", customerID))
}

// DaysOverdue returns for how many days an open order has been owed: since its invoice was due, or else since its day.
func (o *Order) DaysOverdue(today date.Date, zone *time.Location) int {
	return max(0, cmp.Or(o.DueOn, date.Of(o.CreatedAt.In(zone))).DaysUntil(today))
}
