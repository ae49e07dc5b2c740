// Package giftcard holds stored value that belongs to whoever knows its code.
package giftcard

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"strings"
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
	"github.com/kith-crm/kith/internal/sales/wallet"
)

// Data declares the package's tables. A card outlives its buyer, since it was most likely given away.
var Data = datamap.Map{Tables: []datamap.Table{{
	Name:   "gift_cards",
	Export: datamap.Export{Section: "gift_cards", Omit: []string{"pseudonym", "code", "code_hash"}},
	Erase:  []datamap.Erase{datamap.Pseudonymise(datamap.CloseWallet)},
	Merge:  datamap.Move,
}, datamap.Impersonal("gift_card_entries", "amounts, without who spent them")}}

const (
	codePurpose = "gift card code"
	// openingBalance is the ledger's reason for value that was brought over from another system.
	openingBalance = "opening_balance"
)

// Status is where a card stands.
type Status string

// The statuses.
const (
	Active  Status = "active"
	Expired Status = "expired"
	Revoked Status = "revoked"
)

// Card is one gift card.
type Card struct {
	ID         uuid.UUID  `json:"-"`
	CustomerID *uuid.UUID `json:"-"`
	Pseudonym  *uuid.UUID `json:"-"`
	OrderID    *uuid.UUID `json:"-"`
	CodeHash   []byte     `json:"-"`
	Code       []byte     `json:"-"`
	Amount     int64      `json:"amount" doc:"What it was issued for, in minor units"`
	Balance    int64      `json:"balance"`
	Breakage   int64      `json:"breakage" doc:"What was left when it expired"`
	ExpiresOn  date.Date  `json:"expires_on" doc:"The last day of use; empty for none"`
	Status     Status     `json:"status" enum:"active,expired,revoked"`
	CreatedAt  time.Time  `json:"created_at"`
	UpdatedAt  time.Time  `json:"updated_at"`
}

// TableName implements GORM's Tabler.
func (Card) TableName() string { return "gift_cards" }

// Entry is one line of a card's ledger, whose sum is its balance.
type Entry struct {
	ID         uuid.UUID `json:"-"`
	GiftCardID uuid.UUID `json:"-"`
	Amount     int64     `json:"amount"`
	Reason     string    `json:"reason" enum:"granted,opening_balance,sold,spent,redeemed,restored,refunded,expired,revoked"`
	CreatedAt  time.Time `json:"created_at"`
}

// TableName implements GORM's Tabler.
func (Entry) TableName() string { return "gift_card_entries" }

// ErrNotFound means that there is no such card.
var ErrNotFound = fault.New(fault.NotFound, "Gift card not found")

// ErrCodeTaken refuses a printed code that another card has.
var ErrCodeTaken = fault.New(fault.Conflict, "Another gift card has this code").On("code")

// The buyer must not learn how a card is used, so its audit entries name no customer.
var rows = audit.Rows[Card]{
	Entity: "gift_card", Missing: ErrNotFound,
	IDs:      func(c *Card) (uuid.UUID, uuid.UUID) { return c.ID, uuid.Nil },
	Refusals: postgres.Refusals{"gift_cards_org_id_code_hash_key": ErrCodeTaken},
}

// newCode returns 100 random bits in four groups of five letters and digits.
func newCode() string {
	random := rand.Text()
	return strings.Join([]string{random[:5], random[5:10], random[10:15], random[15:20]}, "-")
}

// The alphabet has no 0, 1 or 8, so whoever types one has misread a letter.
var misreadings = strings.NewReplacer("-", "", " ", "", "0", "O", "1", "I", "8", "B")

// Hash returns what finds the card with a code.
func Hash(tx *postgres.Tx, code string) postgres.Bytes {
	return tx.Keys.Hash(codePurpose, misreadings.Replace(strings.ToUpper(code)))
}

// ParseCode accepts the code that is printed on a card from another system.
func ParseCode(input string) (string, error) {
	code, err := text.Line("code", 64)(input)
	if err == nil && misreadings.Replace(code) == "" {
		return "", fault.Field("code", "code must not be empty")
	}
	return code, err
}

// SetCode gives a new card its code.
func (c *Card) SetCode(tx *postgres.Tx, code string) {
	c.CodeHash, c.Code = Hash(tx, code), tx.Keys.Wrap(codePurpose, []byte(code))
}

// Reveal returns the card's code.
func (c *Card) Reveal(tx *postgres.Tx) (string, error) {
	code, err := tx.Keys.Unwrap(codePurpose, c.Code)
	return string(code), err
}

// ValidOn reports whether the card can be used on a day.
func (c *Card) ValidOn(day date.Date) bool {
	return c.Status == Active && (c.ExpiresOn == "" || day <= c.ExpiresOn)
}

// Draft describes a new card.
type Draft struct {
	Amount    int64  `json:"amount" doc:"In minor units"`
	ExpiresOn string `json:"expires_on,omitempty"`
	Code      string `json:"code,omitempty" doc:"Of a card that was sold in another system. Its value is booked as an opening balance"`
	Balance   *int64 `json:"balance,omitempty" doc:"What is left of such a card; by default its amount"`

	CustomerID, OrderID *uuid.UUID `json:"-"`
}

// Issue makes a card, for an order or for nothing.
func Issue(tx *postgres.Tx, draft Draft) (*Card, error) {
	if err := money.CheckAmount("amount", draft.Amount); err != nil {
		return nil, err
	}
	expiresOn, err := date.Parse("expires_on", draft.ExpiresOn)
	if err != nil {
		return nil, err
	}
	today, err := billing.Today(tx)
	if err != nil {
		return nil, fmt.Errorf("read today's date: %w", err)
	}
	code, reason := newCode(), "granted"
	if draft.Code != "" {
		if code, err = ParseCode(draft.Code); err != nil {
			return nil, err
		}
		reason = openingBalance
	}
	balance, err := money.AmountBetween("balance", 0, draft.Amount)(*cmp.Or(draft.Balance, &draft.Amount))
	if err != nil {
		return nil, err
	}
	c := &Card{
		ID: postgres.NewID(), CustomerID: draft.CustomerID, OrderID: draft.OrderID,
		Amount: draft.Amount, Balance: balance, ExpiresOn: expiresOn, Status: Active,
	}
	c.SetCode(tx, code)
	if !c.ValidOn(today) {
		return nil, fault.Field("expires_on", "expires_on must not be in the past")
	}
	if c.OrderID != nil {
		reason = "sold"
	}
	return c, tx.AsSystem(func() error {
		if err := rows.Create(tx, c); err != nil {
			return err
		}
		return c.addEntry(tx, c.Balance, reason)
	})
}

func (c *Card) addEntry(tx *postgres.Tx, amount int64, reason string) error {
	if amount == 0 {
		return nil
	}
	return tx.Create(&Entry{ID: postgres.NewID(), GiftCardID: c.ID, Amount: amount, Reason: reason}).Error
}

// modify changes a card, and enters what that did to its balance in the ledger.
func modify(tx *postgres.Tx, id uuid.UUID, verb string, change func(*Card) error) error {
	return tx.AsSystem(func() error {
		_, err := rows.Modify(tx, id, verb, func(c *Card) error {
			before := c.Balance
			if err := change(c); err != nil {
				return err
			}
			return c.addEntry(tx, c.Balance-before, verb)
		})
		return err
	})
}

// ByCode returns the card with a code, locked, if it has something left to spend.
func ByCode(tx *postgres.Tx, code string) (c *Card, err error) {
	const field = "gift_card_code"
	err = tx.AsSystem(func() error {
		unknown := fault.Field(field, "There is no gift card with this code")
		c, err = postgres.One[Card](tx.Locked().Where("code_hash = ?", Hash(tx, code)), unknown)
		return err
	})
	if err != nil {
		return nil, err
	}
	today, err := billing.Today(tx)
	if err != nil {
		return nil, fmt.Errorf("read today's date: %w", err)
	}
	switch {
	case !c.ValidOn(today):
		return nil, fault.Field(field, "This gift card has expired or was revoked")
	case c.Balance == 0:
		return nil, fault.Field(field, "This gift card is used up")
	}
	return c, nil
}

// OfOrder returns, locked, the card that an order bought.
func OfOrder(tx *postgres.Tx, orderID uuid.UUID) (*Card, error) {
	return postgres.One[Card](tx.Locked().Where("order_id = ?", orderID), ErrNotFound)
}

// CodesOf returns the codes of the cards that some orders bought, by order. It is for the desk, which hands them over.
func CodesOf(tx *postgres.Tx, orderIDs []uuid.UUID) (map[uuid.UUID]string, error) {
	codes := map[uuid.UUID]string{}
	return codes, tx.AsSystem(func() error {
		cards, err := postgres.All[Card](tx.Where("order_id = ANY (?)", postgres.Array[uuid.UUID](orderIDs)))
		if err != nil {
			return fmt.Errorf("list the gift cards: %w", err)
		}
		for _, c := range cards {
			if codes[*c.OrderID], err = c.Reveal(tx); err != nil {
				return fmt.Errorf("read a gift card's code: %w", err)
			}
		}
		return nil
	})
}

func debit(tx *postgres.Tx, id uuid.UUID, amount int64, verb string) error {
	return modify(tx, id, verb, func(c *Card) error {
		if amount < 1 || amount > c.Balance {
			return fault.Field("amount", "amount must be %d to %d, which is what the gift card has left",
				money.Minor(1), money.Minor(c.Balance))
		}
		c.Balance -= amount
		return nil
	})
}

// Spend takes an amount off a card that ByCode returned, as a payment.
func Spend(tx *postgres.Tx, id uuid.UUID, amount int64) error { return debit(tx, id, amount, "spent") }

// Withdraw takes an amount off a card because its purchase is being refunded.
func Withdraw(tx *postgres.Tx, id uuid.UUID, amount int64) error {
	return debit(tx, id, amount, "refunded")
}

// Redemption moves a card's value to a wallet.
type Redemption struct {
	Code   string `json:"gift_card_code"`
	Amount int64  `json:"amount,omitempty" doc:"All that is left by default"`
}

// Redeem moves a card's value, or a part of it, to a customer's wallet.
func Redeem(tx *postgres.Tx, customerID uuid.UUID, r Redemption) error {
	if _, err := customer.Lock(tx, customerID); err != nil {
		return err
	}
	c, err := ByCode(tx, r.Code)
	if err != nil {
		return err
	}
	if r.Amount == 0 {
		r.Amount = c.Balance
	}
	if err := debit(tx, c.ID, r.Amount, "redeemed"); err != nil {
		return err
	}
	return wallet.Post(tx, customerID, r.Amount, wallet.GiftCard, c.ID)
}

// Restore puts a refunded payment back on its card, and reports whether the card could still take it.
// It runs as the system.
func Restore(tx *postgres.Tx, id uuid.UUID, amount int64) (bool, error) {
	c, err := rows.Lock(tx, id)
	if err != nil {
		return false, fmt.Errorf("lock the gift card: %w", err)
	}
	today, err := billing.Today(tx)
	if err != nil {
		return false, fmt.Errorf("read today's date: %w", err)
	}
	if !c.ValidOn(today) {
		return false, nil
	}
	return true, modify(tx, id, "restored", func(c *Card) error {
		c.Balance += amount
		return nil
	})
}

// Revoke makes a card worthless, such as one that was lost. Revoking it again changes nothing.
func Revoke(tx *postgres.Tx, id uuid.UUID) error {
	if c, err := rows.Lock(tx, id); err != nil || c.Status != Active {
		return err
	}
	return modify(tx, id, "revoked", func(c *Card) error {
		c.Status, c.Balance = Revoked, 0
		return nil
	})
}

// ExpireDue books what is left on up to limit cards whose last day is over as breakage, and returns how many.
func ExpireDue(tx *postgres.Tx, limit int) (int, error) {
	today, err := billing.Today(tx)
	if err != nil {
		return 0, err
	}
	due, err := postgres.All[Card](tx.Locked().Where("status = 'active' AND expires_on < ?", today).Limit(limit))
	if err != nil {
		return 0, fmt.Errorf("list the expired gift cards: %w", err)
	}
	for _, card := range due {
		err := modify(tx, card.ID, "expired", func(c *Card) error {
			c.Status, c.Breakage, c.Balance = Expired, c.Balance, 0
			return nil
		})
		if err != nil {
			return 0, fmt.Errorf("expire a gift card: %w", err)
		}
	}
	return len(due), nil
}
