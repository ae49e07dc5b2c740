// Package payment holds what customers have paid or are paying, what was given back, and the methods
// that they have saved. Package checkout applies payments to orders.
package payment

import (
	"cmp"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{stripeCustomerData, savedMethodData, {
	Name:   "payments",
	Export: datamap.Export{Section: "payments", Omit: []string{"pseudonym", "client_secret"}},
	Erase: []datamap.Erase{
		// Stripe's ID would lead from the pseudonym to the name on the card.
		datamap.PseudonymiseWhere(datamap.AnonymisePayments, "status = 'completed'",
			"description = ''", "provider_id = ''", "payment_method_id = NULL"),
		datamap.DeleteWhere(datamap.DeleteIncompletePayments, "status <> 'completed'"),
	},
	Merge: datamap.Move,
	Block: blockErasure,
}, refundData, datamap.Impersonal("lost_payments", "amounts that were paid for a membership before a restore")}}

// Status is where a payment or a refund stands.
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

// Open reports whether the outcome is still to come.
func (s Status) Open() bool { return s == Pending || s == Processing }

// Method is the way that money travels.
type Method string

// The methods.
const (
	Cash     Method = "cash"
	Bank     Method = "bank" // a transfer, or a card terminal that Kith does not drive
	Wallet   Method = "wallet"
	GiftCard Method = "gift_card"
	Provider Method = "provider" // Stripe
)

// Payment is one attempt to collect an amount.
type Payment struct {
	ID              uuid.UUID  `json:"-"`
	CustomerID      *uuid.UUID `json:"-"`
	Pseudonym       *uuid.UUID `json:"pseudonym" doc:"Stands for the customer after an erasure"`
	CustomerCode    int64      `json:"customer_code"`
	OrderID         *uuid.UUID `json:"-"`
	GiftCardID      *uuid.UUID `json:"-"`
	PaymentMethodID *uuid.UUID `json:"-"`
	TransferID      *uuid.UUID `json:"-"` // the line of a bank statement that shows it
	Amount          int64      `json:"amount" doc:"In minor units"`
	Currency        string     `json:"currency"`
	Method          Method     `json:"method" enum:"cash,bank,wallet,gift_card,provider"`
	Status          Status     `json:"status" enum:"pending,processing,completed,failed,cancelled"`
	Description     string     `json:"description"`
	ProviderID      string     `json:"provider_id"`
	ClientSecret    []byte     `json:"-"`
	Failure         string     `json:"failure" doc:"The provider's code, such as insufficient_funds"`
	ExpiresAt       *time.Time `json:"-"` // when Kith stops waiting for the provider or the customer
	CompletedAt     *time.Time `json:"completed_at" doc:"When the money arrived"`
	CreatedAt       time.Time  `json:"created_at"`
	UpdatedAt       time.Time  `json:"updated_at"`
}

// IsTopUp reports whether the payment fills a wallet. All do that come through Stripe or a bank statement without an
// order.
func (p *Payment) IsTopUp() bool {
	return p.OrderID == nil && (p.Method == Provider || p.TransferID != nil)
}

// Arrival returns the moment that stands for a day on which money came in or went out: its noon, or now if that is
// today. It is nil if no day is given.
func Arrival(tx *postgres.Tx, given string) (*time.Time, error) {
	const maxYears = 10
	day, err := date.Parse("paid_on", given)
	if err != nil || day == "" {
		return nil, err
	}
	o, err := org.Current(tx)
	if err != nil {
		return nil, fmt.Errorf("read the organisation: %w", err)
	}
	switch today := o.Day(tx.Now); {
	case day > today, day < today.AddMonths(-12*maxYears):
		return nil, fault.Field("paid_on", "paid_on must be today or within the %d years before", maxYears)
	case day == today:
		return new(tx.Now), nil
	}
	return new(day.Start(o.Zone()).Add(12 * time.Hour).UTC()), nil
}

// ErrNotFound means that there is no such payment, or that the actor may not see it.
var ErrNotFound = fault.New(fault.NotFound, "Payment not found")

var rows = audit.Rows[Payment]{
	Entity: "payment", Missing: ErrNotFound,
	IDs: func(p *Payment) (uuid.UUID, uuid.UUID) { return p.ID, postgres.IDOf(p.CustomerID) },
}

// Draft describes a payment, in the organisation's currency, that was made outside Kith and for no order.
type Draft struct {
	Amount      int64
	Status      Status
	Method      Method // cash by default
	Description string
	PaidOn      string
}

// Create records a payment.
func Create(tx *postgres.Tx, customerID uuid.UUID, draft Draft) (*Payment, error) {
	if draft.Method != "" && draft.Method != Cash && draft.Method != Bank {
		return nil, fault.Field("method", "method must be cash or bank for a payment that has no order")
	}
	if _, err := customer.Lock(tx, customerID); err != nil {
		return nil, err
	}
	arrival, err := Arrival(tx, draft.PaidOn)
	if err != nil {
		return nil, err
	}
	p := &Payment{
		CompletedAt: arrival,
		Amount:      draft.Amount,
		Status:      draft.Status,
		Method:      cmp.Or(draft.Method, Cash),
		Description: draft.Description,
	}
	return p, Add(tx, customerID, p)
}

// Add checks and stores a new payment of a customer whose lock the caller holds.
func Add(tx *postgres.Tx, customerID uuid.UUID, p *Payment) (err error) {
	if err := money.CheckAmount("amount", p.Amount); err != nil {
		return err
	}
	if _, err := ParseStatus(p.Status); err != nil {
		return err
	}
	p.Description, err = text.Line("description", 500)(p.Description)
	if err != nil {
		return err
	}
	o, err := org.Current(tx)
	if err != nil {
		return fmt.Errorf("read the organisation: %w", err)
	}
	if p.CustomerCode == 0 {
		if p.CustomerCode, err = billing.CustomerCode(tx, customerID); err != nil {
			return err
		}
	}
	p.ID, p.CustomerID, p.Currency = postgres.NewID(), &customerID, o.Currency
	if p.Status != Completed {
		p.CompletedAt = nil
		return rows.Create(tx, p)
	}
	p.CompletedAt = cmp.Or(p.CompletedAt, &tx.Now)
	if err := rows.Create(tx, p); err != nil {
		return err
	}
	// Every completed payment emits payment.completed, also one that was never open.
	change := audit.Change{Entity: rows.Entity, Verb: string(Completed), ID: p.ID, CustomerID: customerID}
	return audit.Record(tx, change)
}

// Get returns a payment.
func Get(tx *postgres.Tx, id uuid.UUID) (*Payment, error) { return rows.Get(tx, id) }

// Lock returns a payment, with its customer locked.
func Lock(tx *postgres.Tx, id uuid.UUID) (*Payment, error) { return customer.LockOwned(tx, rows, id) }

// Save stores the changes made to a locked payment, and audits them under verb.
func Save(tx *postgres.Tx, p *Payment, verb string) error { return rows.Save(tx, p, verb) }

// Advance gives a locked payment that is still open another status.
func Advance(tx *postgres.Tx, p *Payment, status Status) error {
	if _, err := ParseStatus(status); err != nil || p.Status == status {
		return err
	}
	if !p.Status.Open() {
		return fault.New(fault.Conflict, "A %s payment cannot be changed", p.Status)
	}
	p.Status, p.ClientSecret = status, nil
	if status == Completed {
		p.CompletedAt, p.Failure = cmp.Or(p.CompletedAt, &tx.Now), ""
	}
	return Save(tx, p, string(status))
}

// OfOrder returns an order's payments, newest first.
func OfOrder(tx *postgres.Tx, orderID uuid.UUID) ([]Payment, error) {
	return postgres.All[Payment](tx.Where("order_id = ?", orderID).Order("id DESC"))
}

// Totals sum up the payments and refunds of an order.
type Totals struct{ Paid, UnderWay, Refunded int64 }

// TotalsOf returns an order's totals. What was charged back counts as not paid.
func TotalsOf(tx *postgres.Tx, orderID uuid.UUID) (Totals, error) {
	totals, err := postgres.One[Totals](tx.Raw(`
		SELECT p.completed - r.charged_back AS paid, p.under_way, r.refunded
		FROM (
			SELECT coalesce(sum(amount) FILTER (WHERE status = 'completed'), 0)::bigint AS completed,
				coalesce(sum(amount) FILTER (WHERE status IN ('pending', 'processing')), 0)::bigint AS under_way
			FROM payments WHERE order_id = ?
		) p, (
			SELECT coalesce(sum(amount) FILTER (WHERE chargeback), 0)::bigint AS charged_back,
				coalesce(sum(amount) FILTER (WHERE NOT chargeback), 0)::bigint AS refunded
			FROM refunds WHERE order_id = ? AND status <> 'failed'
		) r`, orderID, orderID), postgres.ErrNoRow)
	if err != nil {
		return Totals{}, err
	}
	return *totals, nil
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
	total, err := postgres.Count(tx.Model(&Payment{}).Where(matching))
	if err != nil {
		return nil, 0, fmt.Errorf("count the payments: %w", err)
	}
	payments, err := postgres.All[Payment](tx.Where(matching).Order("id DESC").Limit(page.Limit).Offset(page.Skip))
	return payments, total, err
}

func blockErasure(tx *postgres.Tx, customerID uuid.UUID) error {
	open, err := postgres.Value[bool](tx.Raw(`
		SELECT EXISTS (SELECT FROM payments WHERE customer_id = ? AND status IN ('pending', 'processing'))
			OR EXISTS (SELECT FROM refunds WHERE customer_id = ? AND status = 'pending')`, customerID, customerID))
	if err != nil {
		return err
	}
	if open {
		return fault.New(fault.Blocked, "Cannot delete with pending payments")
	}
	return nil
}
