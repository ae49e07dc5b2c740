package audit

import (
	"encoding/json"
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// Rows stores rows of one table together with their audit entries. A row's JSON form is its
// snapshot, so secrets and sealed columns are tagged json:"-".
type Rows[R any] struct {
	Entity string
	// Missing is the error for an ID that does not exist, or that the actor may not see.
	Missing error
	// IDs returns the row's own ID, and its customer's or uuid.Nil.
	IDs      func(*R) (id, customerID uuid.UUID)
	Refusals postgres.Refusals
	// Typed is for a table that has a datamap.Typed. It lets an erasure delete the snapshots that name the person.
	Typed bool
	// Open, if there is one, fills in what a locked row keeps sealed, so that its snapshot has it.
	Open func(*postgres.Tx, *R) error
}

// Get returns a row.
func (r Rows[R]) Get(tx *postgres.Tx, id uuid.UUID) (*R, error) {
	return postgres.One[R](tx.Where("id = ?", id), r.Missing)
}

// Lock returns a row, locked against other writers.
func (r Rows[R]) Lock(tx *postgres.Tx, id uuid.UUID) (*R, error) {
	row, err := postgres.One[R](tx.Locked().Where("id = ?", id), r.Missing)
	if err != nil || r.Open == nil {
		return row, err
	}
	return row, r.Open(tx, row)
}

// Create inserts a row.
func (r Rows[R]) Create(tx *postgres.Tx, row *R) error {
	if err := tx.Create(row).Error; err != nil {
		return r.Refusals.Explain(err)
	}
	return r.record(tx, row, Change{Verb: "created", After: row})
}

// Modify locks a row, lets change edit it, and stores it. Change replaces the row's maps and slices
// rather than writing into them, since the snapshot from before shares them.
func (r Rows[R]) Modify(tx *postgres.Tx, id uuid.UUID, verb string, change func(*R) error) (*R, error) {
	row, err := r.Lock(tx, id)
	if err != nil {
		return nil, err
	}
	before := *row
	if err := change(row); err != nil {
		return nil, err
	}
	_, customerID := r.IDs(row)
	if err := vault.Prefetch(tx, customerID); err != nil {
		return nil, err
	}
	if err := postgres.Amend(tx, &before, row); err != nil {
		return nil, r.Refusals.Explain(err)
	}
	return row, r.record(tx, row, Change{Verb: verb, Before: before, After: row})
}

// Save is Modify for a row that the caller has locked and edited already.
func (r Rows[R]) Save(tx *postgres.Tx, row *R, verb string) error {
	id, _ := r.IDs(row)
	_, err := r.Modify(tx, id, verb, func(stored *R) error {
		*stored = *row
		return nil
	})
	return err
}

// Delete removes a row.
func (r Rows[R]) Delete(tx *postgres.Tx, id uuid.UUID) error {
	row, err := r.Lock(tx, id)
	if err != nil {
		return err
	}
	if err := tx.Delete(row).Error; err != nil {
		return r.Refusals.Explain(err)
	}
	return r.record(tx, row, Change{Verb: "deleted", Before: row})
}

// Rewind gives a row the values that it had before the last change that was audited under verb. It stores nothing.
// The row must belong to a customer who has not been erased. It runs as the system.
func (r Rows[R]) Rewind(tx *postgres.Tx, row *R, verb string) error {
	id, customerID := r.IDs(row)
	snapshot, err := Latest(tx, Change{Entity: r.Entity, Verb: verb, ID: id, CustomerID: customerID})
	if err != nil {
		return err
	}
	before, err := json.Marshal(snapshot.Before)
	if err != nil {
		return fmt.Errorf("encode the earlier values: %w", err)
	}
	return json.Unmarshal(before, row)
}

func (r Rows[R]) record(tx *postgres.Tx, row *R, change Change) error {
	change.Entity, change.Typed = r.Entity, r.Typed
	change.ID, change.CustomerID = r.IDs(row)
	noteWrite(tx, change)
	return Record(tx, change)
}
