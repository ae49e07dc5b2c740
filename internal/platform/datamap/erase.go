package datamap

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Step is one of the ten steps of an erasure.
type Step string

// The steps. What belongs to none of the first eight goes with the customer's record.
const (
	AnonymiseAppointments    Step = "anonymise_appointments"
	DeleteSessions           Step = "delete_sessions"
	CloseWallet              Step = "close_wallet"
	DeleteReviews            Step = "delete_reviews"
	DeleteNotifications      Step = "delete_notifications"
	DeletePaymentMethods     Step = "delete_payment_methods"
	AnonymisePayments        Step = "anonymise_completed_payments"
	DeleteIncompletePayments Step = "delete_incomplete_payments"
	DeleteCustomerRecord     Step = "delete_customer_record"
	RecordDeletion           Step = "record_deletion"
)

// Steps lists the steps in the order in which they run.
var Steps = []Step{
	AnonymiseAppointments, DeleteSessions, CloseWallet, DeleteReviews, DeleteNotifications,
	DeletePaymentMethods, AnonymisePayments, DeleteIncompletePayments, DeleteCustomerRecord, RecordDeletion,
}

// Subject is the person being erased.
type Subject struct {
	CustomerID uuid.UUID
	Pseudonym  uuid.UUID

	// The rest is set for Except only.
	ErasureID uuid.UUID
	MergedIDs []uuid.UUID
	// NamedIn reports whether a text has the person's name, an address or a code of theirs.
	NamedIn func(text string) bool
}

// Exception is something about a person that an erasure has kept on purpose.
type Exception struct {
	Kind   string `json:"kind" enum:"archived_invoices,waiver_signatures"`
	Count  int    `json:"count"`
	Reason string `json:"reason"`
	Items  []Item `json:"items,omitempty"`
}

// Item is one document that is kept for a time.
type Item struct {
	Number string    `json:"number"`
	Until  date.Date `json:"until" doc:"The last day on which it is kept"`
}

// Erase is one thing that an erasure does to a table. It must be safe to repeat.
type Erase struct {
	Step Step
	// Run does it, and returns the number of rows it changed.
	Run func(tx *postgres.Tx, table Table, subject Subject) (int64, error)
	// Kept says why rows that name the customer's ID may remain, instead of a Step and Run.
	Kept string
	// Leaves says what is left of the rows afterwards.
	Leaves Remainder
}

// Remainder is what an erasure leaves of a row.
type Remainder int

// The remainders, from the least to the most.
const (
	Nothing Remainder = iota
	Pseudonymous
	Opaque // the row, with IDs and what was sealed under the destroyed key
)

// Leaves returns the most that an erasure leaves of the table's rows.
func (t Table) Leaves() (most Remainder) {
	for _, rule := range t.Erase {
		most = max(most, rule.Leaves)
	}
	return most
}

// Delete removes the customer's rows.
func Delete(step Step) Erase { return DeleteWhere(step, "true") }

// DeleteWhere removes those of the customer's rows that meet an SQL condition.
func DeleteWhere(step Step, condition string) Erase {
	return Erase{Step: step, Run: func(tx *postgres.Tx, table Table, subject Subject) (int64, error) {
		result := tx.Exec("DELETE FROM "+table.Name+" WHERE ? AND ("+condition+")", table.Owned(subject.CustomerID))
		return result.RowsAffected, result.Error
	}}
}

// Pseudonymise keeps the rows under the pseudonym, with further SQL assignments that clear free text.
func Pseudonymise(step Step, assignments ...string) Erase {
	return PseudonymiseWhere(step, "true", assignments...)
}

// PseudonymiseWhere is Pseudonymise for the rows that meet an SQL condition.
func PseudonymiseWhere(step Step, condition string, assignments ...string) Erase {
	set := strings.Join(append([]string{"customer_id = NULL, pseudonym = ?"}, assignments...), ", ")
	run := func(tx *postgres.Tx, table Table, subject Subject) (int64, error) {
		statement := "UPDATE " + table.Name + " SET " + set + " WHERE ? AND (" + condition + ")"
		result := tx.Exec(statement, subject.Pseudonym, table.Owned(subject.CustomerID))
		return result.RowsAffected, result.Error
	}
	return Erase{Step: step, Run: run, Leaves: Pseudonymous}
}

// Keep leaves the rows. They may hold nothing personal that is not sealed under the customer's key.
func Keep(why string) Erase { return Erase{Kept: why, Leaves: Opaque} }

// Elsewhere is for rows that go in another way than by a step.
func Elsewhere(how string) Erase { return Erase{Kept: how} }

// Block returns the first refusal among the tables' Block hooks.
func (m Map) Block(tx *postgres.Tx, customerID uuid.UUID) error {
	return m.hooks(tx, customerID, func(t Table) Hook { return t.Block })
}

// Hide runs the tables' Hide hooks.
func (m Map) Hide(tx *postgres.Tx, customerID uuid.UUID) error {
	return m.hooks(tx, customerID, func(t Table) Hook { return t.Hide })
}

// Restore runs every table's Restore, referred tables first.
func (m Map) Restore(tx *postgres.Tx, customerID uuid.UUID, hiddenAt time.Time) error {
	for _, table := range m.Tables {
		if table.Restore == nil {
			continue
		}
		if err := table.Restore(tx, customerID, hiddenAt); err != nil {
			return fmt.Errorf("restore %s: %w", table.Name, err)
		}
	}
	return nil
}

func (m Map) hooks(tx *postgres.Tx, customerID uuid.UUID, pick func(Table) Hook) error {
	for _, table := range slices.Backward(m.Tables) {
		hook := pick(table)
		if hook == nil {
			continue
		}
		if err := hook(tx, customerID); err != nil {
			return fmt.Errorf("%s: %w", table.Name, err)
		}
	}
	return nil
}

// Erase runs one step's rules, referring tables first, and returns the rows changed per table.
func (m Map) Erase(tx *postgres.Tx, step Step, subject Subject) (map[string]int64, error) {
	counts := map[string]int64{}
	for _, table := range slices.Backward(m.Tables) {
		for _, rule := range table.Erase {
			if rule.Step != step {
				continue
			}
			rows, err := rule.Run(tx, table, subject)
			if err != nil {
				return nil, fmt.Errorf("erase from %s: %w", table.Name, err)
			}
			counts[table.Name] += rows
		}
	}
	return counts, nil
}

// Remains lists the tables that still hold rows of the customer although they keep none.
func (m Map) Remains(tx *postgres.Tx, customerID uuid.UUID) ([]string, error) {
	var probes []string
	var args []any
	for _, table := range m.Tables {
		keeps := slices.ContainsFunc(table.Erase, func(rule Erase) bool { return rule.Kept != "" })
		if table.Impersonal == "" && !keeps {
			probes = append(probes, "SELECT '"+table.Name+"' WHERE EXISTS (SELECT FROM "+table.Name+" WHERE ?)")
			args = append(args, table.Owned(customerID))
		}
	}
	return postgres.Values[string](tx.Raw(strings.Join(probes, " UNION ALL "), args...))
}
