package bank

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/invoice"
	"github.com/kith-crm/kith/internal/sales/payment"
)

// Assignment says what a waiting transfer is for, in one of three ways.
type Assignment struct {
	OrderID    *uuid.UUID `json:"order_id,omitempty"`
	Invoice    string     `json:"invoice,omitempty" doc:"An invoice's number or reference"`
	CustomerID *uuid.UUID `json:"customer_id,omitempty" doc:"For their wallet"`
}

// onWaiting changes a transfer that waits for a person.
func onWaiting(tx *postgres.Tx, id uuid.UUID, verb string, change func(*Transfer) error) error {
	if err := tx.Serialise(subject); err != nil {
		return err
	}
	_, err := transfers.Modify(tx, id, verb, func(t *Transfer) error {
		if t.Status != Waiting {
			return fault.New(fault.Conflict, "This transfer has been dealt with already")
		}
		return change(t)
	})
	return err
}

// Assign books a waiting transfer as matching would have. For a reversal, name what the reversed payment had paid.
func (s Service) Assign(tx *postgres.Tx, id uuid.UUID, a Assignment) error {
	if a.Invoice != "" {
		i, err := invoice.ByNumber(tx, append(invoice.NumbersIn(a.Invoice), "")[0])
		if errors.Is(err, invoice.ErrNotFound) {
			return fault.Field("invoice", "No invoice has this number or reference")
		}
		if err != nil {
			return fmt.Errorf("find the invoice: %w", err)
		}
		a.OrderID = &i.OrderID
	}
	if (a.OrderID == nil) == (a.CustomerID == nil) {
		return fault.Field("invoice", "Choose either an invoice or a customer's wallet")
	}
	return onWaiting(tx, id, "assigned", func(t *Transfer) error {
		switch {
		case t.Amount < 0:
			return s.assignReversal(tx, t, a)
		case a.OrderID != nil:
			return s.pay(tx, t, *a.OrderID)
		}
		if err := checkout.ReceiveIntoWallet(tx, *a.CustomerID, t.received()); err != nil {
			return err
		}
		t.ToWallet = t.Amount
		return t.giveTo(tx, *a.CustomerID)
	})
}

func (s Service) assignReversal(tx *postgres.Tx, t *Transfer, a Assignment) error {
	originals, err := postgres.Ordered[Transfer]("booked_on DESC, id DESC").Where(
		"status = 'matched' AND amount = ? AND (order_id = ? OR customer_id = ? AND order_id IS NULL)",
		-t.Amount, a.OrderID, a.CustomerID).First(tx, 1)
	if err != nil {
		return fmt.Errorf("find the transfer: %w", err)
	}
	if len(originals) > 0 {
		return s.takeBack(tx, t, &originals[0])
	}
	p, err := postgres.One[payment.Payment](tx.Order("id DESC").Where(`
		order_id = ? AND method = 'bank' AND status = 'completed' AND amount = ? AND transfer_id IS NULL
		AND NOT EXISTS (SELECT FROM refunds r WHERE r.payment_id = payments.id AND r.chargeback)`,
		a.OrderID, -t.Amount),
		fault.Field("invoice", "No bank payment of this amount was made for it"))
	if err != nil {
		return err
	}
	if err := s.Checkout.TakeBack(tx, p.ID, t.BookedOn); err != nil {
		return err
	}
	t.OrderID = p.OrderID
	return t.giveTo(tx, *p.CustomerID)
}

// Ignore takes a transfer that is no customer's payment out of the queue, and forgets who made it.
func Ignore(tx *postgres.Tx, id uuid.UUID) error {
	return onWaiting(tx, id, "ignored", func(t *Transfer) error {
		t.Status, t.Problem, t.Details = Ignored, "", nil
		return nil
	})
}

// Suggestion is an order that a waiting transfer may be for.
type Suggestion struct {
	OrderID    uuid.UUID `json:"order_id"`
	CustomerID uuid.UUID `json:"customer_id"`
	Customer   string    `json:"customer"`
	Item       string    `json:"item"`
	Invoice    string    `json:"invoice" doc:"Its number, if it has one"`
	Due        int64     `json:"due"`
	// The reasons.
	ByNumber bool `json:"by_number" doc:"The transfer names the invoice"`
	ByName   bool `json:"by_name" doc:"It names the customer"`
	ByAmount bool `json:"by_amount" doc:"It has the amount that is due"`
}

const (
	maxSuggestions = 5
	maxCandidates  = 200
)

// Suggest returns the orders that a waiting transfer is most likely for, the likeliest first.
func Suggest(tx *postgres.Tx, t *Transfer) ([]Suggestion, error) {
	suggestions := []Suggestion{}
	if t.Status != Waiting {
		return suggestions, nil
	}
	details, err := t.Open(tx)
	if err != nil {
		return nil, fmt.Errorf("open the details: %w", err)
	}
	numbers := postgres.Array[string](invoice.NumbersIn(t.Reference + ", " + details.Text))
	payers, err := likelyPayers(tx, details.Payer)
	if err != nil {
		return nil, err
	}
	candidates, err := postgres.All[Suggestion](tx.Raw(`
		SELECT o.id AS order_id, o.customer_id, btrim(c.first_name || ' ' || c.last_name) AS customer, o.item,
			coalesce(i.number, '') AS invoice, CASE o.status WHEN 'open' THEN o.total - o.paid ELSE 0 END AS due
		FROM orders o JOIN customers c ON c.id = o.customer_id AND c.deleted_at IS NULL
		LEFT JOIN invoices i ON i.order_id = o.id AND i.kind = 'invoice'
		WHERE o.id IN (
			SELECT order_id FROM invoices WHERE number = ANY (?)
			UNION (SELECT id FROM orders WHERE status = 'open' AND customer_id = ANY (?) ORDER BY id LIMIT ?)
			UNION (SELECT id FROM orders WHERE status = 'open' AND total - paid = ? ORDER BY id LIMIT ?))
		ORDER BY o.id`, numbers, payers, maxCandidates, t.Amount, maxCandidates))
	if err != nil {
		return nil, fmt.Errorf("find the open orders: %w", err)
	}
	for _, s := range candidates {
		s.ByNumber, s.ByAmount = slices.Contains(numbers, s.Invoice), s.Due == t.Amount
		s.ByName = names(details.Payer+" "+details.Text, s.Customer)
		if s.ByNumber || s.ByName || s.ByAmount {
			suggestions = append(suggestions, s)
		}
	}
	slices.SortStableFunc(suggestions, func(a, b Suggestion) int { return b.weight() - a.weight() })
	return suggestions[:min(len(suggestions), maxSuggestions)], nil
}

func (s Suggestion) weight() (weight int) {
	for _, reason := range []bool{s.ByNumber, s.ByName, s.ByAmount} {
		weight *= 2
		if reason {
			weight++
		}
	}
	return weight
}

// likelyPayers searches for each long word of a name, since a bank adds titles and the names of partners.
func likelyPayers(tx *postgres.Tx, name string) (ids postgres.Array[uuid.UUID], err error) {
	const maxWords, shortest = 5, 3
	words := slices.DeleteFunc(strings.Fields(name), func(word string) bool { return len(word) < shortest })
	for _, word := range append([]string{name}, words[:min(len(words), maxWords)]...) {
		found, err := directory.BestMatches(tx, nil, word, postgres.Page{Limit: maxCandidates / maxWords})
		if err != nil && !fault.Has(err, fault.Invalid) {
			return nil, fmt.Errorf("search for the payer: %w", err)
		}
		for i := range found {
			ids = append(ids, found[i].ID)
		}
	}
	return ids, nil
}
