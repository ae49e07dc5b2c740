// Package payment holds what customers have paid or are paying.
package payment

import (
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/audit"
	"github.com/kith-crm/kith/internal/datamap"
	"github.com/kith-crm/kith/internal/fault"
	"github.com/kith-crm/kith/internal/org"
	"github.com/kith-crm/kith/internal/postgres"
	"github.com/kith-crm/kith/internal/text"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{{
	Name:   "payments",
	Export: datamap.Export{Section: "payments", Omit: []string{"pseudonym"}},
	Erase: []datamap.Erase{
		datamap.PseudonymiseWhere(datamap.AnonymisePayments, "status = 'completed'", "description = ''"),
		datamap.DeleteWhere(datamap.DeleteIncompletePayments, "status <> 'completed'"),
	},
	Merge: datamap.Move,
	Block: blockErasure,
}}}

// Status is where a payment stands.
type Status string

// The statuses. The first two are open; the others are final.
const (
	Pending    Status = "pending"
	Processing Status = "processing"
	Completed  Status = "completed"
	Failed     Status = "failed"
	Cancelled  Status = "cancelled"
)

// ParseStatus accepts the name of a status.
var ParseStatus = text.OneOf("status", Pending, Processing, Completed, Failed, Cancelled)

// maxAmount keeps sums of amounts exact, also in JavaScript.
const maxAmount = 1_000_000_000_000

// Payment is one attempt to collect an amount.
type Payment struct {
	ID          uuid.UUID  `json:"-"`
	CustomerID  *uuid.UUID `json:"-"`
	Pseudonym   *uuid.UUID `json:"pseudonym" doc:"Stands for the customer after an erasure"`
	Amount      int64      `json:"amount" doc:"In minor units"`
	Currency    string     `json:"currency"`
	Status      Status     `json:"status" enum:"pending,processing,completed,failed,cancelled"`
	Description string     `json:"description"`
	CreatedAt   time.Time  `json:"created_at"`
	UpdatedAt   time.Time  `json:"updated_at"`
}

var rows = audit.Rows[Payment]{
	Entity: "payment", Missing: fault.New(fault.NotFound, "Payment not found"),
	IDs: func(p *Payment) (uuid.UUID, uuid.UUID) { return p.ID, postgres.IDOf(p.CustomerID) },
}

// Draft describes a new payment, in the organisation's currency.
type Draft struct {
	Amount      int64  `json:"amount" doc:"In minor units"`
	Status      Status `json:"status,omitempty" default:"completed"`
	Description string `json:"description,omitempty"`
}

// Create records a payment.
func Create(tx *postgres.Tx, customerID uuid.UUID, draft Draft) (*Payment, error) {
	if draft.Amount < 1 || draft.Amount > maxAmount {
		return nil, fault.Field("amount", "amount must be 1 to %d minor units", maxAmount)
	}
	status, statusErr := ParseStatus(draft.Status)
	description, descriptionErr := text.Line("description", 500)(draft.Description)
	o, err := org.Current(tx)
	if err := fault.First(statusErr, descriptionErr, err); err != nil {
		return nil, err
	}
	p := &Payment{ID: postgres.NewID(), CustomerID: &customerID, Amount: draft.Amount, Currency: o.Currency, Status: status, Description: description}
	return p, rows.Create(tx, p)
}

// SetStatus moves an open payment on.
func SetStatus(tx *postgres.Tx, id uuid.UUID, status Status) (*Payment, error) {
	if _, err := ParseStatus(status); err != nil {
		return nil, err
	}
	p, err := rows.Lock(tx, id)
	if err != nil || p.Status == status {
		return p, err
	}
	if p.Status != Pending && p.Status != Processing {
		return nil, fault.New(fault.Conflict, "A %s payment cannot be changed", p.Status)
	}
	return rows.Modify(tx, id, string(status), func(p *Payment) error {
		p.Status = status
		return nil
	})
}

// Page selects some of a customer's payments, newest first.
type Page struct {
	Status      Status // empty for all
	Limit, Skip int
}

// OfCustomer returns a page of a customer's payments, and how many there are on all pages.
func OfCustomer(tx *postgres.Tx, customerID uuid.UUID, page Page) ([]Payment, int64, error) {
	if page.Status != "" {
		if _, err := ParseStatus(page.Status); err != nil {
			return nil, 0, err
		}
	}
	matching := &Payment{CustomerID: &customerID, Status: page.Status}
	var total int64
	if err := tx.Model(&Payment{}).Where(matching).Count(&total).Error; err != nil {
		return nil, 0, err
	}
	payments, err := postgres.All[Payment](tx.Where(matching).Order("id DESC").Limit(page.Limit).Offset(page.Skip))
	return payments, total, err
}

func blockErasure(tx *postgres.Tx, customerID uuid.UUID) error {
	open, err := postgres.Value[bool](tx, "SELECT EXISTS (SELECT FROM payments WHERE customer_id = ? AND status IN ('pending', 'processing'))", customerID)
	if open {
		return fault.New(fault.Blocked, "Cannot delete with pending payments")
	}
	return err
}
