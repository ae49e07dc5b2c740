// Package bank takes in bank statements, and pays invoices with the transfers that they show.
package bank

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/google/uuid"
	"golang.org/x/text/unicode/norm"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{
	datamap.Impersonal("bank_statements", "the business's own account, and counts"),
	{
		Name: "bank_transfers",
		Export: datamap.Export{
			Section: "bank_transfers", Omit: []string{"pseudonym", "sightings"}, Sealed: []string{"details"},
		},
		Erase: []datamap.Erase{datamap.Pseudonymise(datamap.AnonymisePayments, "details = NULL")},
		Merge: datamap.Move,
		Hide:  forgetPayer,
	},
}}

// Status is where a transfer stands.
type Status string

// The statuses.
const (
	New      Status = "new"
	Matched  Status = "matched"
	Waiting  Status = "waiting"
	Ignored  Status = "ignored"
	Reversed Status = "reversed"
	Itemised Status = "itemised" // a sum whose payments another file has listed
)

// Problem says why a transfer waits for a person.
type Problem string

// The problems.
const (
	NoReference      Problem = "no_reference"
	UnknownReference Problem = "unknown_reference"
	NoDetails        Problem = "no_details"
	SumAssigned      Problem = "sum_assigned"
	NothingToReverse Problem = "nothing_to_reverse"
	CustomerErased   Problem = "customer_erased"
	NotAccepted      Problem = "not_accepted"
)

// Transfer is money that the bank has credited to the account, or has taken back.
type Transfer struct {
	ID          uuid.UUID  `json:"-"`
	StatementID uuid.UUID  `json:"-"`
	CustomerID  *uuid.UUID `json:"-"`
	Pseudonym   *uuid.UUID `json:"pseudonym"`
	OrderID     *uuid.UUID `json:"-"`
	BookedOn    date.Date  `json:"booked_on"`
	Amount      int64      `json:"amount" doc:"In minor units; negative for a reversal"`
	EntryAmount int64      `json:"-"`
	Reference   string     `json:"reference"`
	Collective  bool       `json:"collective" doc:"The bank named neither payer nor reference, so it may be a sum"`
	Details     []byte     `json:"-"` // sealed: under the customer's key, once there is one
	Sightings   sightings  `json:"-" gorm:"serializer:json"`
	Status      Status     `json:"status" enum:"new,matched,waiting,ignored,reversed,itemised"`
	Problem     Problem    `json:"problem" doc:"Why it waits: no_reference, unknown_reference, no_details, sum_assigned, nothing_to_reverse, customer_erased or not_accepted"`
	ToWallet    int64      `json:"to_wallet" doc:"The part that was not owed"`
	CreatedAt   time.Time  `json:"created_at"`
	UpdatedAt   time.Time  `json:"updated_at"`
}

// TableName implements GORM's Tabler.
func (Transfer) TableName() string { return "bank_transfers" }

// Details is what the bank says of the payer.
type Details struct {
	Payer string `json:"payer"`
	Text  string `json:"text"`
}

// Open returns the transfer's details. They are empty once it is ignored, or its payer erased.
func (t *Transfer) Open(tx *postgres.Tx) (Details, error) { return vault.Peek[Details](tx, t.Details) }

var transfers = audit.Rows[Transfer]{
	Entity: "bank_transfer", Missing: fault.New(fault.NotFound, "Bank transfer not found"),
	IDs: func(t *Transfer) (uuid.UUID, uuid.UUID) { return t.ID, postgres.IDOf(t.CustomerID) },
}

// Transfers lists them all, in the order of their statements.
var Transfers = postgres.Ordered[Transfer]("id")

// Queue lists the transfers that wait for a person.
var Queue = Transfers.Where("status = 'waiting'")

// TransfersOf lists the transfers that a statement has added.
func TransfersOf(statementID uuid.UUID) postgres.List[Transfer] {
	return Transfers.Where("statement_id = ?", statementID)
}

// giveTo makes a transfer a customer's, and moves its details under their key.
func (t *Transfer) giveTo(tx *postgres.Tx, customerID uuid.UUID) error {
	details, err := t.Open(tx)
	if err != nil {
		return fmt.Errorf("open the details: %w", err)
	}
	t.CustomerID, t.Status, t.Problem = &customerID, Matched, ""
	if t.Details, err = vault.Seal(tx, customerID, details); err != nil {
		return fmt.Errorf("seal the details: %w", err)
	}
	return nil
}

// forgetPayer clears the transfers that belong to nobody yet, and that name someone who is being erased.
func forgetPayer(tx *postgres.Tx, customerID uuid.UUID) error {
	unassigned, err := postgres.All[Transfer](tx.Where(`
		status IN ('new', 'waiting') AND details IS NOT NULL AND (status = 'waiting'
			OR statement_id IN (SELECT id FROM bank_statements WHERE status = 'matching'))`))
	if err != nil || len(unassigned) == 0 {
		return err
	}
	who, err := customer.Get(tx, customerID)
	if err != nil {
		return fmt.Errorf("read the customer: %w", err)
	}
	for i := range unassigned {
		details, err := unassigned[i].Open(tx)
		if err != nil {
			return fmt.Errorf("open a transfer's details: %w", err)
		}
		if !names(details.Payer+" "+details.Text, who.FullName()) {
			continue
		}
		if err := tx.Exec("UPDATE bank_transfers SET details = NULL WHERE id = ?", unassigned[i].ID).Error; err != nil {
			return fmt.Errorf("clear a transfer's details: %w", err)
		}
	}
	return nil
}

// Banks write names in capitals, in any order, and with their umlauts spelt out or dropped.
var plainSpelling = strings.NewReplacer("ae", "a", "oe", "o", "ue", "u", "ß", "ss")

func wordsOf(text string) []string {
	plain := strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFD.String(text))
	return strings.FieldsFunc(plainSpelling.Replace(plain), func(r rune) bool { return !unicode.IsLetter(r) })
}

// names reports whether a text has every word of a name.
func names(text, name string) bool {
	have, wanted := wordsOf(text), wordsOf(name)
	return len(wanted) > 0 &&
		!slices.ContainsFunc(wanted, func(word string) bool { return !slices.Contains(have, word) })
}
