// Package pass holds class credits. Each pass is a bucket with its own expiry and its own ledger.
package pass

import (
	"cmp"
	"errors"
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
	"github.com/kith-crm/kith/internal/sales/product"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{{
	Name:   "passes",
	Export: datamap.Export{Section: "passes", Omit: []string{"pseudonym"}},
	Erase: []datamap.Erase{
		{Step: datamap.CloseWallet, Run: closeAll},
		datamap.Pseudonymise(datamap.CloseWallet, "credits_left = 0", "status = replace(status, 'active', 'revoked')"),
	},
	Merge: datamap.Move,
}, {
	Name:   "pass_entries",
	Export: datamap.Export{Section: "pass_entries", Omit: []string{"pseudonym"}},
	Erase:  []datamap.Erase{datamap.Pseudonymise(datamap.CloseWallet)},
	Merge:  datamap.Move,
}}}

// Status is where a pass stands. The names of the last two are also reasons in the ledger.
type Status string

// The statuses.
const (
	Active  Status = "active"
	Expired Status = "expired"
	Revoked Status = "revoked"
)

// openingBalance is the ledger's reason for credits that were brought over from another system.
const openingBalance = "opening_balance"

// Pass is a number of credits that expire together.
type Pass struct {
	ID           uuid.UUID   `json:"-"`
	CustomerID   *uuid.UUID  `json:"-"`
	Pseudonym    *uuid.UUID  `json:"pseudonym"`
	ProductID    uuid.UUID   `json:"product_id"`
	OrderID      *uuid.UUID  `json:"order_id"`
	CreditsTotal int         `json:"credits_total"`
	CreditsUsed  int         `json:"credits_used"`
	CreditsLeft  int         `json:"credits_left"`
	ExpiresOn    date.Date   `json:"expires_on" doc:"The last day of use; empty for none"`
	ExtendedDays int         `json:"extended_days"`
	Closures     []date.Span `json:"closures,omitempty" gorm:"serializer:json" doc:"The closed days that were added to it, beside extended_days"`
	Status       Status      `json:"status" enum:"active,expired,revoked"`
	CreatedAt    time.Time   `json:"created_at"`
	UpdatedAt    time.Time   `json:"updated_at"`
}

// Entry is one line of a pass's ledger, whose sum is CreditsLeft.
type Entry struct {
	ID         uuid.UUID  `json:"-"`
	CustomerID *uuid.UUID `json:"-"`
	PassID     uuid.UUID  `json:"-"`
	BookingID  *uuid.UUID `json:"-"`
	Credits    int        `json:"credits"`
	Reason     string     `json:"reason" enum:"granted,opening_balance,spent,returned,extended,expired,revoked"`
	CreatedAt  time.Time  `json:"created_at"`
}

// TableName implements GORM's Tabler.
func (Entry) TableName() string { return "pass_entries" }

// ErrNotFound means that there is no such pass, or that the actor may not see it.
var ErrNotFound = fault.New(fault.NotFound, "Pass not found")

var rows = audit.Rows[Pass]{
	Entity: "pass", Missing: ErrNotFound,
	IDs: func(p *Pass) (uuid.UUID, uuid.UUID) { return p.ID, postgres.IDOf(p.CustomerID) },
}

// ValidOn reports whether the pass has not run out of time by a day.
func (p *Pass) ValidOn(day date.Date) bool {
	return p.Status == Active && (p.ExpiresOn == "" || day <= p.ExpiresOn)
}

func (p *Pass) addEntry(tx *postgres.Tx, credits int, reason string, bookingID *uuid.UUID) error {
	if credits == 0 {
		return nil
	}
	return tx.Create(&Entry{
		ID: postgres.NewID(), CustomerID: p.CustomerID, PassID: p.ID, BookingID: bookingID,
		Credits: credits, Reason: reason,
	}).Error
}

// modify changes a pass, and enters what that did to its credits in the ledger.
func modify(tx *postgres.Tx, id uuid.UUID, verb string, bookingID *uuid.UUID, change func(*Pass) error) error {
	_, err := rows.Modify(tx, id, verb, func(p *Pass) error {
		before := p.CreditsLeft
		if err := change(p); err != nil {
			return err
		}
		return p.addEntry(tx, p.CreditsLeft-before, verb, bookingID)
	})
	return err
}

// Get returns a pass.
func Get(tx *postgres.Tx, id uuid.UUID) (*Pass, error) { return rows.Get(tx, id) }

// OfOrder returns the pass that an order bought.
func OfOrder(tx *postgres.Tx, orderID uuid.UUID) (*Pass, error) {
	return postgres.One[Pass](tx.Locked().Where("order_id = ?", orderID), ErrNotFound)
}

// BoughtBy lists the passes that some orders bought.
func BoughtBy(orderIDs []uuid.UUID) postgres.List[Pass] {
	return postgres.Ordered[Pass]("id").Where("order_id = ANY (?)", postgres.Array[uuid.UUID](orderIDs))
}

// OfPeople lists the passes of some customers, newest first.
func OfPeople(ids []uuid.UUID) postgres.List[Pass] {
	return postgres.Ordered[Pass]("id DESC").Where("customer_id = ANY (?)", postgres.Array[uuid.UUID](ids))
}

// Terms replace those of the product when a pass is granted.
type Terms struct {
	Credits   int    `json:"credits_total,omitempty"`
	Used      int    `json:"credits_used,omitempty" doc:"Those that were used in another system"`
	ExpiresOn string `json:"expires_on,omitempty"`
}

// Grant gives a customer a pass, for an order or for nothing.
func Grant(tx *postgres.Tx, customerID uuid.UUID, of *product.Product, terms Terms, orderID *uuid.UUID) (*Pass, error) {
	if _, err := customer.Lock(tx, customerID); err != nil {
		return nil, fmt.Errorf("lock the customer: %w", err)
	}
	today, err := billing.Today(tx)
	if err != nil {
		return nil, fmt.Errorf("read today's date: %w", err)
	}
	credits, err := money.Between("credits_total", 1, product.MaxCredits)(cmp.Or(terms.Credits, of.Credits))
	if err != nil {
		return nil, err
	}
	used, err := money.Between("credits_used", 0, credits)(terms.Used)
	if err != nil {
		return nil, err
	}
	expiresOn, err := date.Parse("expires_on", terms.ExpiresOn)
	if err != nil {
		return nil, err
	}
	p := &Pass{
		ID: postgres.NewID(), CustomerID: &customerID, ProductID: of.ID, OrderID: orderID, Status: Active,
		CreditsTotal: credits, CreditsUsed: used, CreditsLeft: credits - used,
		ExpiresOn: cmp.Or(expiresOn, of.LastDay(today)),
	}
	if !p.ValidOn(today) || p.ExpiresOn > today.AddDays(product.MaxDays) {
		return nil, fault.Field("expires_on", "expires_on must be from today to %d days ahead", product.MaxDays)
	}
	if err := rows.Create(tx, p); err != nil {
		return nil, err
	}
	if used > 0 {
		return p, p.addEntry(tx, p.CreditsLeft, openingBalance, nil)
	}
	return p, p.addEntry(tx, credits, "granted", nil)
}

// Usable returns the holders' passes that have a credit for a day, those that expire soonest first.
func Usable(tx *postgres.Tx, holders []uuid.UUID, day date.Date) ([]Pass, error) {
	today, err := billing.Today(tx)
	if err != nil {
		return nil, err
	}
	return postgres.All[Pass](tx.Order("expires_on NULLS LAST, id").Where(
		"customer_id = ANY (?) AND status = 'active' AND credits_left > 0 AND (expires_on IS NULL OR expires_on >= ?)",
		postgres.Array[uuid.UUID](holders), max(day, today)))
}

// Spend takes a credit for a booking. The caller holds the lock of the pass's holder.
func Spend(tx *postgres.Tx, id, bookingID uuid.UUID) error {
	return modify(tx, id, "spent", &bookingID, func(p *Pass) error {
		if p.CreditsLeft == 0 {
			return fault.New(fault.Conflict, "The pass has no credit left")
		}
		p.CreditsLeft--
		p.CreditsUsed++
		return nil
	})
}

// Return gives a booking's credit back, unless the pass has expired, was revoked or has lost its holder.
func Return(tx *postgres.Tx, id, bookingID uuid.UUID) error {
	p, err := customer.LockOwned(tx, rows, id)
	if errors.Is(err, customer.ErrErased) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("lock the pass: %w", err)
	}
	today, err := billing.Today(tx)
	if err != nil {
		return fmt.Errorf("read today's date: %w", err)
	}
	if !p.ValidOn(today) {
		return nil
	}
	return modify(tx, id, "returned", &bookingID, func(p *Pass) error {
		p.CreditsLeft++
		p.CreditsUsed--
		return nil
	})
}

func end(tx *postgres.Tx, id uuid.UUID, status Status) error {
	return modify(tx, id, string(status), nil, func(p *Pass) error {
		p.Status, p.CreditsLeft = status, 0
		return nil
	})
}

// Revoke takes a pass's remaining credits away. Revoking it again changes nothing.
func Revoke(tx *postgres.Tx, id uuid.UUID) error {
	p, err := customer.LockOwned(tx, rows, id)
	if err != nil || p.Status == Revoked {
		return err
	}
	return end(tx, id, Revoked)
}

// ExpireDue writes off up to limit passes whose last day is over, and returns how many. Nothing
// waits for it: a pass is unusable from the day after its last.
func ExpireDue(tx *postgres.Tx, limit int) (int, error) {
	today, err := billing.Today(tx)
	if err != nil {
		return 0, err
	}
	// Holders whom another transaction has locked are left for the next run, so that a batch never waits.
	due, err := postgres.Values[uuid.UUID](tx.Raw(`
		SELECT p.id FROM passes p JOIN customers c ON c.id = p.customer_id
		WHERE p.status = 'active' AND p.expires_on < ? AND c.deleted_at IS NULL
		LIMIT ? FOR NO KEY UPDATE SKIP LOCKED`, today, limit))
	if err != nil {
		return 0, fmt.Errorf("list the expired passes: %w", err)
	}
	for _, id := range due {
		if err := end(tx, id, Expired); err != nil {
			return 0, fmt.Errorf("expire a pass: %w", err)
		}
	}
	return len(due), nil
}

// closeAll enters the credits that an erasure takes away.
func closeAll(tx *postgres.Tx, _ datamap.Table, subject datamap.Subject) (int64, error) {
	open, err := postgres.All[Pass](tx.Where("customer_id = ? AND credits_left > 0", subject.CustomerID))
	if err != nil {
		return 0, fmt.Errorf("list the passes: %w", err)
	}
	for _, p := range open {
		err := tx.Exec(`
			INSERT INTO pass_entries (id, pseudonym, pass_id, credits, reason, created_at) VALUES (?, ?, ?, ?, ?, ?)`,
			postgres.NewID(), subject.Pseudonym, p.ID, -p.CreditsLeft, Revoked, tx.Now).Error
		if err != nil {
			return 0, fmt.Errorf("write off a pass: %w", err)
		}
	}
	return 0, nil // the passes are counted as they are pseudonymised
}
