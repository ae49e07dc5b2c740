package listexport

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/spreadsheet"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/giftcard"
	"github.com/kith-crm/kith/internal/sales/invoice"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/sales/salesbook"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// A sheet has what a batch of rows needs to become cells.
type sheet struct {
	org      *org.Organisation
	today    date.Date
	products map[uuid.UUID]string
	// invoices has the numbers of the batch's orders.
	invoices map[uuid.UUID]string
}

func (s sheet) amount(minor int64) spreadsheet.Cell {
	return spreadsheet.Amount(minor, money.Digits(s.org.Currency))
}

func (s sheet) day(moment *time.Time) spreadsheet.Cell {
	if moment == nil {
		return spreadsheet.Cell{}
	}
	return spreadsheet.Text(s.org.Day(*moment))
}

// salesKeys is what each row of a sales book has, whatever its table calls it.
type salesKeys struct {
	ID                  uuid.UUID
	CustomerID, OrderID *uuid.UUID
}

func keysOf[R any](tx *postgres.Tx, ids postgres.Array[uuid.UUID]) ([]salesKeys, error) {
	orderID := "order_id"
	switch any(new(R)).(type) {
	case *order.Order:
		orderID = "id"
	case *membership.Membership:
		orderID = "NULL::uuid"
	}
	return postgres.All[salesKeys](
		tx.Model(new(R)).Select("id, customer_id, "+orderID+" AS order_id").Where("id = ANY (?)", ids).Order("id"))
}

func customersOf(keys []salesKeys) (ids []uuid.UUID) {
	for _, k := range keys {
		if k.CustomerID != nil {
			ids = append(ids, *k.CustomerID)
		}
	}
	return ids
}

// salesSource exports a sales book. Each line begins with the row's ID and its customer.
func salesSource[R any](book salesbook.Book[R], columns string, cells func(sheet, *R) []spreadsheet.Cell) source {
	return source{
		query: book.Select,
		headers: func(*postgres.Tx) ([]string, error) {
			return strings.Fields("id customer_id customer " + columns), nil
		},
		people: func(tx *postgres.Tx, ids postgres.Array[uuid.UUID]) ([]uuid.UUID, error) {
			keys, err := keysOf[R](tx, ids)
			return customersOf(keys), err
		},
		lines: func(tx *postgres.Tx, ids postgres.Array[uuid.UUID]) ([][]spreadsheet.Cell, error) {
			return salesLines(tx, ids, cells)
		},
	}
}

func salesLines[R any](
	tx *postgres.Tx, ids postgres.Array[uuid.UUID], cells func(sheet, *R) []spreadsheet.Cell,
) ([][]spreadsheet.Cell, error) {
	found, err := postgres.All[R](tx.Where("id = ANY (?)", ids).Order("id"))
	if err != nil {
		return nil, fmt.Errorf("read the rows: %w", err)
	}
	keys, err := keysOf[R](tx, ids) // from the same snapshot, so they are in step
	if err != nil {
		return nil, fmt.Errorf("read their customers and orders: %w", err)
	}
	names, err := salesbook.Names(tx, customersOf(keys))
	if err != nil {
		return nil, err
	}
	s, err := newSheet(tx, keys)
	if err != nil {
		return nil, err
	}
	lines := make([][]spreadsheet.Cell, len(found))
	for i, k := range keys {
		var customerID string
		name, known := names[postgres.IDOf(k.CustomerID)]
		if known {
			customerID = k.CustomerID.String()
		}
		lines[i] = append(spreadsheet.Texts(k.ID.String(), customerID, name), cells(s, &found[i])...)
	}
	return lines, nil
}

func newSheet(tx *postgres.Tx, keys []salesKeys) (sheet, error) {
	o, err := org.Current(tx)
	if err != nil {
		return sheet{}, fmt.Errorf("read the organisation: %w", err)
	}
	products, err := product.List.Names(tx)
	if err != nil {
		return sheet{}, fmt.Errorf("read the products: %w", err)
	}
	s := sheet{org: o, today: o.Day(tx.Now), products: map[uuid.UUID]string{}}
	for _, p := range products {
		s.products[p.ID] = p.Name
	}
	orderIDs := make([]uuid.UUID, len(keys))
	for i, k := range keys {
		orderIDs[i] = postgres.IDOf(k.OrderID)
	}
	if s.invoices, err = invoice.NumbersOf(tx, orderIDs); err != nil {
		return sheet{}, fmt.Errorf("read the invoices' numbers: %w", err)
	}
	return s, nil
}

const orderColumns = "date item status invoice due_on total paid refunded written_off owed days_overdue reminders"

func orderCells(s sheet, o *order.Order) []spreadsheet.Cell {
	var age spreadsheet.Cell
	if o.Status == order.Open {
		age = spreadsheet.Int(int64(o.DaysOverdue(s.today, s.org.Zone())))
	}
	return []spreadsheet.Cell{
		s.day(&o.CreatedAt), spreadsheet.Text(o.Item), spreadsheet.Text(o.Status), spreadsheet.Text(s.invoices[o.ID]),
		spreadsheet.Text(o.DueOn), s.amount(o.Total), s.amount(o.Paid), s.amount(o.Refunded), s.amount(o.WrittenOff),
		s.amount(o.Due()), age, spreadsheet.Int(int64(o.Reminders)),
	}
}

const invoiceColumns = "number kind corrects reference date due_on total vat vat_rate"

func invoiceCells(s sheet, i *invoice.Invoice) []spreadsheet.Cell {
	return append(
		spreadsheet.Texts(i.Number, string(i.Kind), i.Corrects, i.Reference(), string(i.IssuedOn), string(i.DueOn)),
		s.amount(i.Total), s.amount(i.VAT), spreadsheet.Number(i.VATRate.String()))
}

const paymentColumns = "date paid_on method status invoice amount"

func paymentCells(s sheet, p *payment.Payment) []spreadsheet.Cell {
	return []spreadsheet.Cell{
		s.day(&p.CreatedAt), s.day(p.CompletedAt), spreadsheet.Text(p.Method), spreadsheet.Text(p.Status),
		spreadsheet.Text(s.invoices[postgres.IDOf(p.OrderID)]), s.amount(p.Amount),
	}
}

const membershipColumns = "product status collection starts_on renews_on auto_renew ended_on price"

func membershipCells(s sheet, m *membership.Membership) []spreadsheet.Cell {
	return append(spreadsheet.Texts(
		s.products[m.ProductID], string(m.Status), string(m.Collection), string(m.StartsOn), string(m.NextRenewal()),
		strconv.FormatBool(m.AutoRenew)), s.day(m.EndedAt), s.amount(m.Price))
}

const passColumns = "date product status expires_on credits_total credits_used credits_left"

func passCells(s sheet, p *pass.Pass) []spreadsheet.Cell {
	return []spreadsheet.Cell{
		s.day(&p.CreatedAt), spreadsheet.Text(s.products[p.ProductID]), spreadsheet.Text(p.Status),
		spreadsheet.Text(p.ExpiresOn), spreadsheet.Int(int64(p.CreditsTotal)), spreadsheet.Int(int64(p.CreditsUsed)),
		spreadsheet.Int(int64(p.CreditsLeft)),
	}
}

// A code is money, so the file has none.
const giftCardColumns = "date status expires_on amount balance"

func giftCardCells(s sheet, c *giftcard.Card) []spreadsheet.Cell {
	return []spreadsheet.Cell{
		s.day(&c.CreatedAt), spreadsheet.Text(c.Status), spreadsheet.Text(c.ExpiresOn), s.amount(c.Amount),
		s.amount(c.Balance),
	}
}
