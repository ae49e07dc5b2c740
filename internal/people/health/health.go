// Package health holds a customer's injury flag and medical notes, for as long as they keep coming.
package health

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{
	datamap.Personal(
		"health_records",
		datamap.Export{Section: "health", Single: true, Sealed: []string{"medical_notes"}},
		merge,
	),
}}

const purgeBatch = 500

// MaxNotes limits the medical notes, in characters.
const MaxNotes = 20_000

// ErrNotFound means that nothing is recorded.
var ErrNotFound = fault.New(fault.NotFound, "Health record not found")

// Record is all that is kept about one customer's health.
type Record struct {
	ID           uuid.UUID
	CustomerID   uuid.UUID
	InjuryFlag   bool
	MedicalNotes []byte // a sealed string
	CreatedAt    time.Time
	UpdatedAt    time.Time
}

// TableName implements GORM's Tabler.
func (Record) TableName() string { return "health_records" }

// Notes opens the medical notes for the actor, and audits that they have read them.
func (r *Record) Notes(tx *postgres.Tx) (string, error) {
	notes, err := r.open(tx)
	if err != nil || notes == "" {
		return "", err
	}
	if err := audit.RecordReading(tx, "health_record", r.ID, r.CustomerID); err != nil {
		return "", fmt.Errorf("audit the reading: %w", err)
	}
	return notes, nil
}

func (r *Record) open(tx *postgres.Tx) (string, error) { return vault.Open[string](tx, r.MedicalNotes) }

// AuditExport counts an export that staff ask for as their reading of the customer's notes, which are in it.
func AuditExport(tx *postgres.Tx, customerID uuid.UUID) error {
	if tx.Actor.Kind == actor.KindCustomer {
		return nil
	}
	r, err := Of(tx, customerID)
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	_, err = r.Notes(tx)
	return err
}

// Readings lists who has read a customer's notes, in no order.
func Readings(customerID uuid.UUID) postgres.List[audit.Entry] {
	return postgres.Ordered[audit.Entry]("").Where("customer_id = ? AND action = 'HEALTH_RECORD_READ'", customerID)
}

// record audits a change without its values: the audit trail outlives the purge.
func (r *Record) record(tx *postgres.Tx, verb string, fields ...string) error {
	return audit.Record(tx, audit.Change{
		Entity: "health_record", Verb: verb, ID: r.ID, CustomerID: r.CustomerID,
		Details: struct {
			Fields []string `json:"fields,omitempty"`
		}{fields},
	})
}

// Changes is a partial update of a Record.
type Changes struct {
	InjuryFlag   patch.Field[bool]   `json:"injury_flag,omitempty" doc:"Instructors see it on their rosters"`
	MedicalNotes patch.Field[string] `json:"medical_notes,omitempty" doc:"Instructors never see them"`
}

// Of returns a customer's record, or ErrNotFound.
func Of(tx *postgres.Tx, customerID uuid.UUID) (*Record, error) {
	return postgres.One[Record](tx.Where("customer_id = ?", customerID), ErrNotFound)
}

// Set changes a customer's record, making it if there is none.
func Set(tx *postgres.Tx, customerID uuid.UUID, changes Changes) (*Record, error) {
	if _, err := customer.Lock(tx, customerID); err != nil {
		return nil, err
	}
	r, err := Of(tx, customerID)
	isNew := errors.Is(err, ErrNotFound)
	if isNew {
		r = &Record{ID: postgres.NewID(), CustomerID: customerID}
	} else if err != nil {
		return nil, fmt.Errorf("read the health record: %w", err)
	}
	var fields []string
	if changes.InjuryFlag.Set {
		r.InjuryFlag = changes.InjuryFlag.Value
		fields = append(fields, "injury_flag")
	}
	if changes.MedicalNotes.Set {
		notes, err := text.Block("medical_notes", MaxNotes)(changes.MedicalNotes.Value)
		if err != nil {
			return nil, err
		}
		r.MedicalNotes, err = vault.Seal(tx, customerID, notes)
		if err != nil {
			return nil, err
		}
		fields = append(fields, "medical_notes")
	}
	if isNew {
		if err := tx.Create(r).Error; err != nil {
			return nil, fmt.Errorf("create the health record: %w", err)
		}
		return r, r.record(tx, "created", fields...)
	}
	if err := tx.Rewrite(r); err != nil {
		return nil, fmt.Errorf("update the health record: %w", err)
	}
	return r, r.record(tx, "updated", fields...)
}

// Update is Set for the customer of a record.
func Update(tx *postgres.Tx, id uuid.UUID, changes Changes) (*Record, error) {
	r, err := postgres.One[Record](tx.Where("id = ?", id), ErrNotFound)
	if err != nil {
		return nil, err
	}
	return Set(tx, r.CustomerID, changes)
}

// Delete removes a record.
func Delete(tx *postgres.Tx, id uuid.UUID) error {
	r, err := postgres.One[Record](tx.Raw("DELETE FROM health_records WHERE id = ? RETURNING *", id), ErrNotFound)
	if err != nil {
		return err
	}
	return r.record(tx, "deleted")
}

// Lapsed returns the SQL condition, and its arguments, for the rows of health data that may no longer be kept: their
// customer has not visited, and nobody has changed them, for so many months.
func Lapsed(now time.Time, months int) (string, []any) {
	// The first part is for the index, and allows for months of different lengths.
	const condition = `updated_at <= ?::timestamptz - make_interval(months => ?) + interval '3 days'
		AND health_lapses_at(org_id, customer_id, updated_at, ?, make_interval(months => ?)) <= ?`
	return condition, []any{now, months, now, months, now}
}

// Purge deletes a batch of lapsed records, and returns how many. It runs as the system.
func Purge(tx *postgres.Tx) (int64, error) {
	rule, err := org.CurrentRetention(tx)
	if err != nil {
		return 0, fmt.Errorf("read the retention settings: %w", err)
	}
	lapsed, args := Lapsed(tx.Now, rule.HealthMonths)
	due, err := postgres.All[Record](tx.Locked().Where(lapsed, args...).Limit(purgeBatch))
	if err != nil {
		return 0, fmt.Errorf("find the lapsed records: %w", err)
	}
	for _, r := range due {
		if err := tx.Delete(&r).Error; err != nil {
			return 0, fmt.Errorf("delete a lapsed record: %w", err)
		}
		if err := r.record(tx, "purged"); err != nil {
			return 0, err
		}
	}
	return int64(len(due)), nil
}

// merge keeps both customers' notes, and a flag that either has.
func merge(tx *postgres.Tx, table datamap.Table, source, target uuid.UUID) error {
	both, err := postgres.All[Record](tx.Raw(
		"SELECT * FROM health_records WHERE customer_id IN (?, ?) ORDER BY customer_id = ?", source, target, source))
	if err != nil {
		return fmt.Errorf("read both records: %w", err)
	}
	if len(both) < 2 {
		return datamap.Move(tx, table, source, target)
	}
	kept, dropped := both[0], both[1]
	notes, err := kept.open(tx)
	if err != nil {
		return fmt.Errorf("open the target's notes: %w", err)
	}
	more, err := dropped.open(tx)
	if err != nil {
		return fmt.Errorf("open the source's notes: %w", err)
	}
	if !strings.Contains(notes, more) {
		notes = strings.TrimSpace(notes + "\n\n" + more)
	}
	sealed, err := vault.Seal(tx, target, notes)
	if err != nil {
		return fmt.Errorf("seal the notes: %w", err)
	}
	err = tx.Exec(`
		UPDATE health_records
		SET injury_flag = injury_flag OR ?, medical_notes = ?, updated_at = greatest(updated_at, ?)
		WHERE id = ?`, dropped.InjuryFlag, postgres.Bytes(sealed), dropped.UpdatedAt, kept.ID).Error
	if err != nil {
		return fmt.Errorf("update the target's record: %w", err)
	}
	return datamap.Drop(tx, table, source, target)
}
