package bank

import (
	"errors"
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/invoice"
)

// batchSize keeps the locks on customers short, and the savepoints within what PostgreSQL tracks in memory.
const batchSize = 50

// MatchBatch matches the next transfers of a statement, and returns how many. With the last it ends the statement, and
// sends its receipts. It runs as the system.
func (s Service) MatchBatch(tx *postgres.Tx, statementID uuid.UUID) (int, error) {
	if err := tx.Serialise(subject); err != nil {
		return 0, err
	}
	statement, err := statements.Lock(tx, statementID)
	if err != nil || statement.Status == Completed {
		return 0, err
	}
	batch, err := TransfersOf(statementID).Where("status = 'new'").First(tx, batchSize)
	if err != nil {
		return 0, fmt.Errorf("read the next transfers: %w", err)
	}
	if len(batch) == 0 {
		statement.Status = Completed
		if err := statements.Save(tx, statement, "completed"); err != nil {
			return 0, fmt.Errorf("end the statement: %w", err)
		}
		return 0, message.StartBatch(tx, statementID)
	}
	around, err := surroundingsOf(tx, batch)
	if err != nil {
		return 0, err
	}
	for i := range batch {
		message.Gather(tx, statementID) // again each time, since an attempt that fails makes the transaction forget it
		if err := s.match(tx, &batch[i], around); err != nil {
			return 0, fmt.Errorf("match transfer %s: %w", batch[i].ID, err)
		}
	}
	return len(batch), tx.Rewrite(statement)
}

// surroundings is what a batch needs to know of other rows, read at once.
type surroundings struct {
	invoices map[string]*invoice.Invoice // by number
	// loose are the sums without details, and the reversals that have found no payment.
	loose []Transfer
}

func surroundingsOf(tx *postgres.Tx, batch []Transfer) (*surroundings, error) {
	var numbers, days postgres.Array[string]
	for i := range batch {
		numbers = append(numbers, invoice.NumberOfReference(batch[i].Reference))
		days = append(days, string(batch[i].BookedOn))
	}
	found, err := postgres.All[invoice.Invoice](
		tx.Select("number, order_id, customer_id").Where("number = ANY (?)", numbers))
	if err != nil {
		return nil, fmt.Errorf("find the invoices: %w", err)
	}
	around := &surroundings{invoices: map[string]*invoice.Invoice{}}
	var customerIDs []uuid.UUID
	for i := range found {
		around.invoices[found[i].Number] = &found[i]
		if found[i].CustomerID != nil {
			customerIDs = append(customerIDs, *found[i].CustomerID)
		}
	}
	if err := vault.LoadKeysToOpen(tx, customerIDs); err != nil {
		return nil, fmt.Errorf("load the customers' keys: %w", err)
	}
	around.loose, err = Transfers.Where(`
		collective AND booked_on = ANY (?::date[]) AND status IN ('waiting', 'matched')
		OR amount < 0 AND status = 'waiting'`, days).All(tx)
	if err != nil {
		return nil, fmt.Errorf("list the sums and reversals: %w", err)
	}
	return around, nil
}

func (s Service) match(tx *postgres.Tx, t *Transfer, around *surroundings) error {
	before := *t
	problem, err := s.book(tx, t, around)
	switch {
	case errors.Is(err, customer.ErrErased):
		problem = CustomerErased
	case fault.Has(err, fault.Invalid), fault.Has(err, fault.Conflict), fault.Has(err, fault.Blocked):
		problem = NotAccepted
	case err != nil:
		return err
	}
	if problem != "" {
		*t = before
		t.Status, t.Problem = Waiting, problem
	}
	if err := tx.Rewrite(t); err != nil {
		return fmt.Errorf("save it: %w", err)
	}
	if t.Amount < 0 {
		return nil
	}
	// Files may come in any order, so its reversal may be waiting for it.
	for i := range around.loose {
		r := &around.loose[i]
		if r.Status == Waiting && r.Amount == -t.Amount && r.Reference == t.Reference && r.Reference != "" {
			if err := s.match(tx, r, around); err != nil {
				return err
			}
		}
	}
	return nil
}

// book does what a transfer calls for, or returns why a person has to.
func (s Service) book(tx *postgres.Tx, t *Transfer, around *surroundings) (Problem, error) {
	if t.Collective {
		return itemise(tx, t)
	}
	if assigned, err := around.replaceSum(tx, t); err != nil || assigned {
		return SumAssigned, err
	}
	if t.Amount < 0 {
		return s.reverse(tx, t)
	}
	if t.Reference == "" {
		return NoReference, nil
	}
	i := around.invoices[invoice.NumberOfReference(t.Reference)]
	switch {
	case i == nil:
		return UnknownReference, nil
	case i.CustomerID == nil:
		return CustomerErased, nil
	}
	return "", tx.Try(func() error { return s.pay(tx, t, i.OrderID) })
}

func (s Service) pay(tx *postgres.Tx, t *Transfer, orderID uuid.UUID) (err error) {
	t.ToWallet, err = s.Checkout.Receive(tx, orderID, t.received())
	if err != nil {
		return err
	}
	// Only now is the customer locked, so that no merge can give the order to another.
	customerID, err := postgres.Value[uuid.UUID](tx.Raw("SELECT customer_id FROM orders WHERE id = ?", orderID))
	if err != nil {
		return fmt.Errorf("read the order's customer: %w", err)
	}
	t.OrderID = &orderID
	return t.giveTo(tx, customerID)
}

func (t *Transfer) received() checkout.Received {
	return checkout.Received{TransferID: t.ID, Amount: t.Amount, Day: t.BookedOn}
}

// itemise sets a sum aside if another file has listed its payments.
func itemise(tx *postgres.Tx, t *Transfer) (Problem, error) {
	listed, err := postgres.Value[bool](tx.Raw(`
		SELECT coalesce(sum(amount), 0) / ? > (SELECT count(*) FROM bank_transfers
			WHERE booked_on = ? AND amount = ? AND status = 'itemised')
		FROM bank_transfers WHERE booked_on = ? AND entry_amount = ? AND NOT collective`,
		t.Amount, t.BookedOn, t.Amount, t.BookedOn, t.Amount))
	if err != nil || !listed {
		return NoDetails, err
	}
	t.Status, t.Details = Itemised, nil
	return "", nil
}

// replaceSum sets aside the sum that a transfer is part of. It reports if staff have given that sum to someone.
func (around *surroundings) replaceSum(tx *postgres.Tx, t *Transfer) (assigned bool, err error) {
	for i := range around.loose {
		sum := &around.loose[i]
		if !sum.Collective || sum.BookedOn != t.BookedOn || sum.Amount != t.EntryAmount || sum.Status == Itemised {
			continue
		}
		if sum.Status == Matched {
			return true, nil
		}
		if problem, err := itemise(tx, sum); err != nil || problem != "" {
			return false, err
		}
		sum.Problem = ""
		return false, tx.Rewrite(sum)
	}
	return false, nil
}

// reverse takes back the latest transfer that has a reversal's amount and reference.
func (s Service) reverse(tx *postgres.Tx, t *Transfer) (Problem, error) {
	originals, err := postgres.Ordered[Transfer]("booked_on DESC, id DESC").Where(
		"reference = ? AND reference <> '' AND amount = ? AND booked_on <= ? AND status IN ('matched', 'waiting')",
		t.Reference, -t.Amount, t.BookedOn).First(tx, 1)
	if err != nil || len(originals) == 0 {
		return NothingToReverse, err
	}
	return "", tx.Try(func() error { return s.takeBack(tx, t, &originals[0]) })
}

// takeBack undoes a transfer with its reversal. The caller saves the reversal.
func (s Service) takeBack(tx *postgres.Tx, reversal, original *Transfer) error {
	paymentIDs, err := postgres.Values[uuid.UUID](tx.Raw(
		"SELECT id FROM payments WHERE transfer_id = ? ORDER BY id", original.ID))
	if err != nil {
		return fmt.Errorf("list the payments: %w", err)
	}
	for _, id := range paymentIDs {
		if err := s.Checkout.TakeBack(tx, id, reversal.BookedOn); err != nil {
			return err
		}
	}
	if original, err = transfers.Lock(tx, original.ID); err != nil {
		return fmt.Errorf("lock the transfer: %w", err)
	}
	original.Status, original.Problem = Reversed, ""
	if original.CustomerID == nil {
		original.Details, reversal.Details, reversal.Status, reversal.Problem = nil, nil, Reversed, ""
		return tx.Rewrite(original)
	}
	reversal.OrderID, reversal.ToWallet = original.OrderID, -original.ToWallet
	if err := reversal.giveTo(tx, *original.CustomerID); err != nil {
		return err
	}
	return tx.Rewrite(original)
}
