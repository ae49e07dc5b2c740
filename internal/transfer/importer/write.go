package importer

import (
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

var changedNote = say(Skipped,
	"The customers changed after the dry run, and this row no longer fits. Import the file again.")

// A writer carries out one batch's plan, a few statements for all of its rows. A row that the time since
// the dry run has made impossible is skipped, and noted.
type writer struct {
	plan
	tx         *postgres.Tx
	importID   uuid.UUID
	options    Options
	rules      clientlist.Rules
	catalogue  *catalogue
	portalURL  string
	belongings *belongings

	notes    []Note
	imported []importedRow
	log      []change
}

func newWriter(tx *postgres.Tx, importID uuid.UUID, details Details, planned plan) (w *writer, err error) {
	w = &writer{plan: planned, tx: tx, importID: importID, options: details.Options}
	if w.rules, err = currentRules(tx); err != nil {
		return nil, err
	}
	w.catalogue, err = loadCatalogue(tx)
	w.settleFields(details.Additions.Fields)
	return w, err
}

// settleFields gives the values of the custom fields that the import has made those fields' real IDs.
func (w *writer) settleFields(made []customfield.Field) {
	for _, planned := range made {
		stands, field := plannedFieldID(planned.Key), w.rules.Fields.Find(planned.Key)
		for i := range w.Steps {
			values := w.Steps[i].Values.Custom
			if value := values[stands]; value != nil && field != nil {
				values[field.ID] = value
			}
			delete(values, stands)
		}
	}
}

// skip takes a row out of the count in which the dry run had it.
func (w *writer) skip(line int, planned Outcome, why Note) {
	if planned == "" {
		return
	}
	w.Counts.add(planned, -1)
	w.Counts.add(Skipped, 1)
	w.notes = append(w.notes, w.Place.locate(why, line))
}

func (w *writer) write() error {
	if len(w.Items) > 0 {
		return w.writeItems()
	}
	return w.writeCustomers()
}

// storeLog keeps what the batch has done: for good which rows it was, and until the import expires how to undo it.
func (w *writer) storeLog(key keyring.Key, b *batch) error {
	if len(w.log) == 0 {
		return nil
	}
	if err := storeImported(w.tx, w.importID, w.imported); err != nil {
		return err
	}
	changes, err := pack(key, changeLog{Place: w.Place, Changes: w.log})
	if err != nil {
		return fmt.Errorf("pack the log: %w", err)
	}
	return w.tx.Create(&batchLog{ImportID: w.importID, LastLine: b.LastLine, Stage: b.Stage, Changes: changes}).Error
}

// halving gives work all rows at once. If some clash with other records, it halves them until it has found those. It
// returns the rows that went through, and the others.
func halving[R any](tx *postgres.Tx, rows []R, work func([]R) error) (done, clashing []R, err error) {
	if len(rows) == 0 {
		return nil, nil, nil
	}
	err = tx.Try(func() error { return work(rows) })
	switch {
	case !fault.Has(err, fault.Conflict):
		return rows, nil, err
	case len(rows) == 1:
		return nil, rows, nil
	}
	for _, half := range [][]R{rows[:len(rows)/2], rows[len(rows)/2:]} {
		some, others, err := halving(tx, half, work)
		if err != nil {
			return nil, nil, err
		}
		done, clashing = append(done, some...), append(clashing, others...)
	}
	return done, clashing, nil
}
