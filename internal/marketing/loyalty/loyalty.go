// Package loyalty holds what customers earn (an append-only ledger of points, XP and coins, and badges)
// and the check-ins and challenges that they earn it by.
package loyalty

import (
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{
	{
		Name:   "loyalty_entries",
		Export: datamap.Export{Section: "loyalty", Omit: []string{"pseudonym"}, Sealed: []string{"reason"}},
		Erase:  []datamap.Erase{datamap.Pseudonymise(datamap.CloseWallet)},
		Merge:  datamap.Move,
	},
	datamap.Impersonal("loyalty_settings", "the programme's rules"),
	datamap.Impersonal("badges", "definitions"),
	datamap.Impersonal("challenges", "definitions"),
	datamap.Personal(
		"enrolments",
		datamap.Export{Section: "enrolment", Single: true, Sealed: []string{"metadata", "free_values"}},
		mergeEnrolments,
	),
	datamap.Personal("check_ins", datamap.Export{Section: "check_ins", Sealed: []string{"metadata"}}, datamap.Move),
	datamap.Personal("badge_awards", datamap.Export{Section: "badges"}, datamap.MoveMissing("badge_id")),
	datamap.Personal(
		"challenge_completions",
		datamap.Export{Section: "challenges"},
		datamap.MoveMissing("challenge_id"),
	),
}}

// Unit is what an entry counts.
type Unit string

// The units. Points decide the tier.
const (
	Points Unit = "points"
	XP     Unit = "xp"
	Coins  Unit = "coins"
)

const maxAmount = 1_000_000_000

// Entry is one line of the ledger.
type Entry struct {
	ID         uuid.UUID  `json:"-"`
	CustomerID *uuid.UUID `json:"-"`
	Unit       Unit       `json:"unit" enum:"points,xp,coins"`
	Amount     int64      `json:"amount"`
	Reason     []byte     `json:"-"` // a sealed string
	CreatedAt  time.Time  `json:"created_at"`
}

// TableName implements GORM's Tabler.
func (Entry) TableName() string { return "loyalty_entries" }

var entries = audit.Rows[Entry]{
	Entity: "loyalty_entry",
	IDs:    func(e *Entry) (uuid.UUID, uuid.UUID) { return e.ID, postgres.IDOf(e.CustomerID) },
}

// Award describes a new entry. A negative amount takes away.
type Award struct {
	Unit   Unit   `json:"unit,omitempty" default:"points"`
	Amount int64  `json:"amount"`
	Reason string `json:"reason,omitempty"`
}

// Add appends an entry, unless it would take the balance below zero.
func Add(tx *postgres.Tx, customerID uuid.UUID, award Award) (*Entry, error) {
	if award.Amount == 0 || award.Amount > maxAmount || award.Amount < -maxAmount {
		return nil, fault.Field("amount", "amount must be between -%[1]d and %[1]d, and not 0", maxAmount)
	}
	unit, err := text.OneOf("unit", Points, XP, Coins)(award.Unit)
	if err != nil {
		return nil, err
	}
	reason, err := text.Line("reason", 500)(award.Reason)
	if err != nil {
		return nil, err
	}
	if _, err := customer.Lock(tx, customerID); err != nil {
		return nil, fmt.Errorf("lock the customer: %w", err)
	}
	balance, err := Balance(tx, customerID, unit)
	if err != nil {
		return nil, fmt.Errorf("read the balance: %w", err)
	}
	if balance+award.Amount < 0 {
		return nil, fault.Field("amount", "The customer has only %d %s", balance, unit)
	}
	entry := &Entry{ID: postgres.NewID(), CustomerID: &customerID, Unit: unit, Amount: award.Amount}
	if entry.Reason, err = vault.Seal(tx, customerID, reason); err != nil {
		return nil, err
	}
	return entry, entries.Create(tx, entry)
}

// Balance returns the sum of a customer's entries in one unit.
func Balance(tx *postgres.Tx, customerID uuid.UUID, unit Unit) (int64, error) {
	return postgres.Value[int64](tx.Raw(`
		SELECT coalesce(sum(amount), 0)::bigint FROM loyalty_entries WHERE customer_id = ? AND unit = ?`,
		customerID, unit))
}
