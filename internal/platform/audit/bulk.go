package audit

import (
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// RecordAll is Record for many changes, in one statement. Call vault.LoadKeys for their customers first.
func RecordAll(tx *postgres.Tx, changes []Change) (err error) {
	if len(changes) == 0 {
		return nil
	}
	type row struct {
		*Change
		id            uuid.UUID
		sealed, plain []byte
	}
	rows := make([]row, len(changes))
	for i := range changes {
		rows[i] = row{Change: &changes[i], id: postgres.NewID()}
		rows[i].sealed, rows[i].plain, err = changes[i].protect(tx)
		if err != nil {
			return err
		}
	}
	given, _, args := postgres.Unnest(rows,
		postgres.IDColumn("id", func(r row) uuid.UUID { return r.id }),
		postgres.ColumnOf("action", "text", func(r row) string { return r.action() }),
		postgres.ColumnOf("event", "text", func(r row) string { return r.event() }),
		postgres.ColumnOf("entity_type", "text", func(r row) string { return r.Entity }),
		postgres.IDColumn("entity_id", func(r row) uuid.UUID { return r.ID }),
		postgres.IDColumn("customer_id", func(r row) uuid.UUID { return r.CustomerID }),
		postgres.ColumnOf("sealed", "bytea", func(r row) []byte { return r.sealed }),
		postgres.ColumnOf("plain", "jsonb", func(r row) []byte { return r.plain }))
	statement := fmt.Sprintf(`
		WITH change AS (%s), entry AS (
			INSERT INTO audit_entries
				(id, action, entity_type, entity_id, customer_id, sealed, plain, actor_kind, actor_id, created_at)
			SELECT id, action, entity_type, entity_id, customer_id, sealed, plain, $%d, $%d, $%[4]d FROM change)
		INSERT INTO events (id, type, entity_id, customer_id, created_at)
		SELECT id, event, entity_id, customer_id, $%[4]d FROM change`,
		given, len(args)+1, len(args)+2, len(args)+3)
	args = append(args, tx.Actor.Kind, postgres.NullID(tx.Actor.ID), tx.Now)
	return tx.Direct(statement, args...) //nolint:forbidigo // hot path: every imported row
}

// The verbs of what an import does. No automation waits for them.
const (
	Imported     = "imported"
	Reimported   = "reimported"
	ImportUndone = "import_undone"
)

// ImportAll is Create for many rows that come from another system.
func (r Rows[R]) ImportAll(tx *postgres.Tx, rows []*R) error {
	changes, customerIDs := r.changes(rows, Imported)
	if err := vault.LoadKeys(tx, customerIDs); err != nil {
		return fmt.Errorf("load the customers' keys: %w", err)
	}
	if err := postgres.CreateAll(tx, rows); err != nil {
		return r.Refusals.Explain(err)
	}
	for i, row := range rows {
		changes[i].After = row
	}
	return RecordAll(tx, changes)
}

// UnimportAll deletes rows that an import has made.
func (r Rows[R]) UnimportAll(tx *postgres.Tx, rows []*R) error {
	changes, _ := r.changes(rows, ImportUndone)
	ids := make(postgres.Array[uuid.UUID], len(changes))
	for i, change := range changes {
		ids[i] = change.ID
	}
	if err := tx.Delete(new(R), "id = ANY (?)", ids).Error; err != nil {
		return r.Refusals.Explain(err)
	}
	return RecordAll(tx, changes)
}

func (r Rows[R]) changes(rows []*R, verb string) (changes []Change, customerIDs []uuid.UUID) {
	for _, row := range rows {
		id, customerID := r.IDs(row)
		changes = append(changes, Change{Entity: r.Entity, Verb: verb, ID: id, CustomerID: customerID})
		customerIDs = append(customerIDs, customerID)
	}
	return changes, customerIDs
}
