// Package wallet holds the money that customers have on account, as a ledger that only grows.
package wallet

import (
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/internal/sales/billing"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{{
	Name:   "wallet_transactions",
	Export: datamap.Export{Section: "wallet", Omit: []string{"pseudonym"}, Sealed: []string{"note"}},
	Erase:  []datamap.Erase{{Step: datamap.CloseWallet, Run: closeWallet}, datamap.Pseudonymise(datamap.CloseWallet)},
	Merge:  datamap.Move,
}}}

// ErrInsufficient refuses a debit that the balance and the account limit do not cover.
var ErrInsufficient = fault.Field("amount", "The wallet's balance is too low for this amount")

// Reason says why money moved.
type Reason string

// The reasons. The last two are Kith's own.
const (
	TopUp           Reason = "top_up"
	Purchase        Reason = "purchase"
	Refund          Reason = "refund"
	Goodwill        Reason = "goodwill"
	Penalty         Reason = "penalty"
	PenaltyReversal Reason = "penalty_reversal"
	Adjustment      Reason = "adjustment"
	// OpeningBalance is money or a debt that was brought over from another system.
	OpeningBalance Reason = "opening_balance"
	GiftCard       Reason = "gift_card"
	Closure        Reason = "closure"
)

// Transaction is one entry of the ledger.
type Transaction struct {
	ID         uuid.UUID  `json:"-"`
	CustomerID *uuid.UUID `json:"-"`
	Pseudonym  *uuid.UUID `json:"pseudonym" doc:"Stands for the customer after an erasure"`
	Amount     int64      `json:"amount" doc:"In minor units; negative for a debit"`
	Reason     Reason     `json:"reason" enum:"top_up,purchase,refund,goodwill,penalty,penalty_reversal,adjustment,opening_balance,gift_card,closure"`
	Note       []byte     `json:"-"`
	SourceID   *uuid.UUID `json:"source_id" doc:"The payment, refund or gift card behind the entry"`
	CreatedAt  time.Time  `json:"created_at"`
}

// TableName implements GORM's Tabler.
func (Transaction) TableName() string { return "wallet_transactions" }

var rows = audit.Rows[Transaction]{
	Entity: "wallet_transaction", Missing: fault.New(fault.NotFound, "Wallet transaction not found"),
	IDs: func(t *Transaction) (uuid.UUID, uuid.UUID) { return t.ID, postgres.IDOf(t.CustomerID) },
}

// Draft describes an entry that staff make.
type Draft struct {
	Amount int64  `json:"amount" doc:"In minor units; negative for a debit"`
	Reason Reason `json:"reason" doc:"top_up, purchase, refund, goodwill, penalty, penalty_reversal, adjustment or opening_balance"`
	Note   string `json:"note,omitempty"`
}

// Adjust makes an entry that staff ask for.
func Adjust(tx *postgres.Tx, customerID uuid.UUID, draft Draft) (*Transaction, error) {
	if draft.Amount == 0 || draft.Amount < -money.Max || draft.Amount > money.Max {
		return nil, fault.Field("amount", "amount must not be 0, and at most %d minor units either way",
			money.Minor(money.Max))
	}
	given := Reason(strings.NewReplacer(" ", "_", "-", "_").Replace(string(draft.Reason)))
	reason, err := text.OneOf("reason", TopUp, Purchase, Refund, Goodwill, Penalty, PenaltyReversal, Adjustment,
		OpeningBalance)(given)
	if err != nil {
		return nil, err
	}
	note, err := text.Line("note", 500)(draft.Note)
	if err != nil {
		return nil, err
	}
	t := &Transaction{Amount: draft.Amount, Reason: reason}
	if reason == Penalty {
		t.Amount = min(t.Amount, -t.Amount) // a penalty takes money out, with or without its minus sign
	}
	return t, add(tx, customerID, t, note)
}

// Post makes the entry that a payment, a refund or a gift card causes.
func Post(tx *postgres.Tx, customerID uuid.UUID, amount int64, reason Reason, sourceID uuid.UUID) error {
	return add(tx, customerID, &Transaction{Amount: amount, Reason: reason, SourceID: &sourceID}, "")
}

// Overdraw is Post for a debit that is made whether the wallet covers it or not.
func Overdraw(tx *postgres.Tx, customerID uuid.UUID, amount int64, reason Reason, sourceID uuid.UUID) error {
	return rows.Create(tx, &Transaction{
		ID: postgres.NewID(), CustomerID: &customerID, Amount: amount, Reason: reason, SourceID: &sourceID,
	})
}

// SetTopUp enters the difference between what an online top-up has put into a wallet and what it should have. A
// chargeback takes the money whether it has been spent or not, so this may overdraw the wallet.
func SetTopUp(tx *postgres.Tx, customerID, paymentID uuid.UUID, amount int64) error {
	posted, err := postgres.Value[int64](tx.Raw(`
		SELECT coalesce(sum(amount), 0)::bigint FROM wallet_transactions WHERE customer_id = ? AND source_id = ?`,
		customerID, paymentID))
	if err != nil {
		return fmt.Errorf("sum the top-up's entries: %w", err)
	}
	if posted == amount {
		return nil
	}
	return Overdraw(tx, customerID, amount-posted, TopUp, paymentID)
}

func add(tx *postgres.Tx, customerID uuid.UUID, t *Transaction, note string) (err error) {
	if _, err := customer.Lock(tx, customerID); err != nil {
		return fmt.Errorf("lock the customer: %w", err)
	}
	if t.Amount < 0 && t.Reason != OpeningBalance { // a debt that exists is entered whatever the limit
		covered, err := Covers(tx, customerID, -t.Amount)
		if err != nil {
			return err
		}
		if !covered {
			return ErrInsufficient
		}
	}
	if note != "" {
		if t.Note, err = vault.Seal(tx, customerID, note); err != nil {
			return err
		}
	}
	t.ID, t.CustomerID = postgres.NewID(), &customerID
	return rows.Create(tx, t)
}

// Covers reports whether an amount could be taken from a wallet.
func Covers(tx *postgres.Tx, customerID uuid.UUID, amount int64) (bool, error) {
	settings, err := billing.Current(tx)
	if err != nil {
		return false, err
	}
	balance, err := Balance(tx, customerID)
	if err != nil {
		return false, fmt.Errorf("read the balance: %w", err)
	}
	return balance-amount >= settings.Floor(), nil
}

// Balance returns the sum of a customer's entries.
func Balance(tx *postgres.Tx, customerID uuid.UUID) (int64, error) {
	return postgres.Value[int64](tx.Raw(`
		SELECT coalesce(sum(amount), 0)::bigint FROM wallet_transactions WHERE customer_id = ?`, customerID))
}

// closeWallet brings the balance to zero. Its entry is stored under the pseudonym, because no new row may name a
// customer who is being erased.
func closeWallet(tx *postgres.Tx, _ datamap.Table, subject datamap.Subject) (int64, error) {
	balance, err := Balance(tx, subject.CustomerID)
	if err != nil || balance == 0 {
		return 0, err
	}
	closure := &Transaction{ID: postgres.NewID(), Pseudonym: &subject.Pseudonym, Amount: -balance, Reason: Closure}
	return 1, rows.Create(tx, closure)
}
