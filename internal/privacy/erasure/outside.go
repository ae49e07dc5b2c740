package erasure

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// OutsideData declares the table of what other systems still have to delete.
var OutsideData = datamap.Map{Tables: []datamap.Table{
	datamap.Impersonal("outside_deletions", "another system's opaque ID, until that system has deleted what it names"),
}}

// OutsideWorkflow asks another system to delete one thing until it has. It runs beside the erasure,
// which therefore never waits for that system.
var OutsideWorkflow = outbox.Workflow[outbox.Ref]{Name: "OutsideDeletion", Queue: outbox.Outbound}

// System names a kind of record in another system.
type System string

// Systems has the function that deletes each kind of record. It succeeds if the record is already gone.
type Systems map[System]func(ctx context.Context, reference string) error

// OutsideDeletion is one record that another system has yet to delete.
type OutsideDeletion struct {
	ID        uuid.UUID `json:"-"`
	System    System    `json:"system"`
	Reference string    `json:"reference"`
	CreatedAt time.Time `json:"created_at"`
}

// Outside is the data map's rule for a table whose column holds another system's IDs. It comes
// before the rule that deletes the rows, and commits with it.
func Outside(step datamap.Step, system System, column string) datamap.Erase {
	run := func(tx *postgres.Tx, table datamap.Table, subject datamap.Subject) (int64, error) {
		query := tx.Raw("SELECT "+column+" FROM "+table.Name+" WHERE ?", table.Owned(subject.CustomerID))
		references, err := postgres.Values[string](query)
		if err != nil {
			return 0, fmt.Errorf("read the other system's IDs: %w", err)
		}
		for _, reference := range references {
			if err := DeleteOutside(tx, system, reference); err != nil {
				return 0, err
			}
		}
		return 0, nil
	}
	return datamap.Erase{Step: step, Run: run}
}

// DeleteOutside has another system delete a record once the transaction has committed.
func DeleteOutside(tx *postgres.Tx, system System, reference string) error {
	d := &OutsideDeletion{ID: postgres.NewID(), System: system, Reference: reference}
	if err := tx.AsSystem(func() error { return tx.Create(d).Error }); err != nil {
		return err
	}
	return OutsideWorkflow.Start(tx, d.ID, uuid.Nil, outbox.RefTo(tx, d.ID))
}

// Delete makes one attempt at a deletion. No failure is final, not even a missing key, which can be put back.
func (s Systems) Delete(ctx context.Context, db *postgres.DB, id uuid.UUID) error {
	done := errors.New("already deleted")
	d, err := postgres.Get(ctx, db, func(tx *postgres.Tx) (*OutsideDeletion, error) {
		return postgres.One[OutsideDeletion](tx.Where("id = ?", id), done)
	})
	if errors.Is(err, done) {
		return nil
	}
	if err != nil {
		return err
	}
	if err := s[d.System](ctx, d.Reference); err != nil {
		// Only the text is kept: a refusal in the chain would stop the retries.
		return errors.New("delete a " + string(d.System) + ": " + err.Error())
	}
	return db.Tx(ctx, func(tx *postgres.Tx) error { return tx.Delete(d).Error })
}
