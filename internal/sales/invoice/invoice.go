// Package invoice issues invoices and credit notes, which never change afterwards, and prints them.
package invoice

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/qrbill"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{{
	Name:   "invoices",
	Export: datamap.Export{Section: "invoices", Omit: []string{"pseudonym"}, Sealed: []string{"recipient"}},
	Erase:  []datamap.Erase{datamap.Pseudonymise(datamap.AnonymisePayments)},
	Merge:  datamap.Move,
	Block:  blockErasure,
}, writeOffData, archiveData}}

// ErrOpen means that a customer cannot be erased, because the studio would no longer know who owes it money.
var ErrOpen = fault.New(fault.Blocked, "Cannot delete with open invoices")

// OpenOf lists a customer's invoices that are still owed, oldest first.
func OpenOf(customerID uuid.UUID) postgres.List[Invoice] {
	return postgres.Ordered[Invoice]("id").Where(`customer_id = ? AND kind = 'invoice'
		AND order_id IN (SELECT id FROM orders WHERE customer_id = ? AND status = 'open')`, customerID, customerID)
}

func blockErasure(tx *postgres.Tx, customerID uuid.UUID) error {
	open, err := OpenOf(customerID).First(tx, 1)
	if err != nil {
		return fmt.Errorf("look for open invoices: %w", err)
	}
	if len(open) > 0 {
		return ErrOpen
	}
	return nil
}

// Kind tells an invoice from its corrections.
type Kind string

// The kinds. Each has a series of numbers per year.
const (
	Bill       Kind = "invoice"
	CreditNote Kind = "credit_note"
)

var prefixes = map[Kind]string{Bill: "INV", CreditNote: "CN"}

// Issuer is the business as it was on the day of issue.
type Issuer struct {
	qrbill.Address
	IBAN      string `json:"iban"`
	VATNumber string `json:"vat_number"`
}

// Invoice is one numbered document about an order. Once paid it is the receipt.
type Invoice struct {
	ID           uuid.UUID     `json:"-"`
	CustomerID   *uuid.UUID    `json:"-"`
	Pseudonym    *uuid.UUID    `json:"pseudonym"`
	CustomerCode int64         `json:"customer_code"`
	OrderID      uuid.UUID     `json:"order_id"`
	Kind         Kind          `json:"kind" enum:"invoice,credit_note"`
	Serial       int64         `json:"-"` // the year and the number, as the payment reference encodes them
	Number       string        `json:"number"`
	Corrects     string        `json:"corrects" doc:"The number of the invoice that a credit note corrects"`
	IssuedOn     date.Date     `json:"issued_on"`
	DueOn        date.Date     `json:"due_on" doc:"Empty if it was paid when issued"`
	Total        int64         `json:"total" doc:"In minor units, with VAT"`
	VATRate      money.Rate    `json:"vat_rate"`
	VAT          int64         `json:"vat"`
	Currency     string        `json:"currency"`
	Language     text.Language `json:"language"`
	Issuer       Issuer        `json:"issuer" gorm:"serializer:json"`
	Recipient    []byte        `json:"-"` // a sealed qrbill.Address
	CreatedAt    time.Time     `json:"created_at"`
}

// ErrNotFound means that there is no such invoice, or that the actor may not see it.
var ErrNotFound = fault.New(fault.NotFound, "Invoice not found")

var rows = audit.Rows[Invoice]{
	Entity: "invoice", Missing: ErrNotFound,
	IDs: func(i *Invoice) (uuid.UUID, uuid.UUID) { return i.ID, postgres.IDOf(i.CustomerID) },
}

// Get returns an invoice or a credit note.
func Get(tx *postgres.Tx, id uuid.UUID) (*Invoice, error) { return rows.Get(tx, id) }

// OfOrder returns an order's invoice.
func OfOrder(tx *postgres.Tx, orderID uuid.UUID) (*Invoice, error) {
	return postgres.One[Invoice](tx.Where("order_id = ? AND kind = 'invoice'", orderID), ErrNotFound)
}

// Addressee returns whom the invoice is made out to: nobody, once they are erased.
func (i *Invoice) Addressee(tx *postgres.Tx) (qrbill.Address, error) {
	return vault.Peek[qrbill.Address](tx, i.Recipient)
}

// QRBill returns the request to pay an amount of the invoice.
func (i *Invoice) QRBill(debtor qrbill.Address, amount int64) qrbill.Bill {
	return qrbill.Bill{
		IBAN:     i.Issuer.IBAN,
		Creditor: i.Issuer.Address,
		Debtor:   debtor,
		Amount:   amount,
		Currency: i.Currency,
		Serial:   i.Serial,
		Message:  i.Number,
	}
}

// Reference returns what a bank statement quotes for a payment of the QR-bill, if there is one.
func (i *Invoice) Reference() (reference string) {
	if bill := i.QRBill(qrbill.Address{}, i.Total); i.Kind == Bill && bill.Valid() {
		_, reference = bill.Reference()
	}
	return reference
}

// Issue returns the invoice of a locked order, issuing it if there is none yet.
func Issue(tx *postgres.Tx, o *order.Order) (*Invoice, error) {
	if i, err := OfOrder(tx, o.ID); !errors.Is(err, ErrNotFound) {
		return i, err
	}
	return issue(tx, o, billOf(o))
}

func billOf(o *order.Order) *Invoice {
	return &Invoice{Kind: Bill, DueOn: o.DueOn, Total: o.Total, VAT: o.VATRate.Within(o.Total)}
}

// OfPast returns, for the caller to store, the invoice that an order would have got on its day.
func OfPast(tx *postgres.Tx, o *order.Order) (*Invoice, error) {
	i := billOf(o)
	i.CreatedAt = o.CreatedAt
	return i, i.complete(tx, o)
}

// Credit issues the credit note that brings the notes of a locked order up to a total. It does
// nothing if they are there already, or if the order has no invoice.
func Credit(tx *postgres.Tx, o *order.Order, total int64) error {
	if total <= 0 {
		return nil
	}
	corrected, err := OfOrder(tx, o.ID)
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("read the invoice: %w", err)
	}
	before, err := postgres.Value[int64](tx.Raw(`
		SELECT coalesce(sum(total), 0)::bigint FROM invoices WHERE order_id = ? AND kind = 'credit_note'`, o.ID))
	if err != nil {
		return fmt.Errorf("sum the credit notes: %w", err)
	}
	if total <= before {
		return nil
	}
	// Rounding the running total makes the notes' VAT add up to the invoice's.
	vat := o.VATRate.Within(total) - o.VATRate.Within(before)
	_, err = issue(tx, o, &Invoice{Kind: CreditNote, Corrects: corrected.Number, Total: total - before, VAT: vat})
	return err
}

func issue(tx *postgres.Tx, o *order.Order, i *Invoice) (*Invoice, error) {
	i.CreatedAt = tx.Now
	if err := i.complete(tx, o); err != nil {
		return nil, err
	}
	return i, rows.Create(tx, i)
}

// complete fills in the parties, and takes the next number.
func (i *Invoice) complete(tx *postgres.Tx, o *order.Order) error {
	organisation, err := org.Current(tx)
	if err != nil {
		return fmt.Errorf("read the organisation: %w", err)
	}
	settings, err := billing.Current(tx)
	if err != nil {
		return fmt.Errorf("read the billing settings: %w", err)
	}
	c, err := customer.Get(tx, *o.CustomerID)
	if err != nil {
		return fmt.Errorf("read the customer: %w", err)
	}
	i.ID, i.IssuedOn, i.Language = postgres.NewID(), organisation.Day(i.CreatedAt), c.Language
	i.OrderID, i.CustomerID, i.CustomerCode = o.ID, o.CustomerID, o.CustomerCode
	i.VATRate, i.Currency = o.VATRate, o.Currency
	i.Issuer = Issuer{Address: settings.Creditor, IBAN: settings.IBAN, VATNumber: settings.VATNumber}
	i.Issuer.Name = cmp.Or(i.Issuer.Name, organisation.Name)
	i.Recipient, err = vault.Seal(tx, c.ID, qrbill.Address{
		Name: c.FullName(), Street: strings.Join(strings.Fields(c.Street), " "),
		PostalCode: c.PostalCode, City: c.City, Country: cmp.Or(c.Country, organisation.Region),
	})
	if err != nil {
		return fmt.Errorf("seal the recipient: %w", err)
	}
	year := i.IssuedOn.Start(time.UTC).Year()
	number, err := billing.Next(tx, seriesOf(i.Kind, year))
	if err != nil {
		return fmt.Errorf("take the next number: %w", err)
	}
	i.Serial = int64(year)*numbersPerYear + number
	i.Number = numberOf(i.Kind, i.Serial)
	return nil
}
