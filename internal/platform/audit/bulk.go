package audit

import (
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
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
