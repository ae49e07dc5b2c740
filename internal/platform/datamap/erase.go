package datamap

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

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
}

// Erase is one thing that an erasure does to a table. It must be safe to repeat.
type Erase struct {
	Step Step
	// Run does it, and returns the number of rows it changed.
	Run func(tx *postgres.Tx, table Table, subject Subject) (int64, error)
	// Kept says why rows that name the customer's ID may remain, instead of a Step and Run.
	Kept string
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
	return Erase{Step: step, Run: func(tx *postgres.Tx, table Table, subject Subject) (int64, error) {
		statement := "UPDATE " + table.Name + " SET " + set + " WHERE ? AND (" + condition + ")"
		result := tx.Exec(statement, subject.Pseudonym, table.Owned(subject.CustomerID))
		return result.RowsAffected, result.Error
	}}
}

// Keep leaves the rows. They may hold nothing personal that is not sealed under the customer's key.
func Keep(why string) Erase { return Erase{Kept: why} }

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
