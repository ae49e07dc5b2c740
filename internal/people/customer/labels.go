package customer

import (
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// Labels are the part of a record that can be changed for everyone at once. No other field depends on them. Their JSON
// is the record's.
type Labels struct {
	ID       uuid.UUID              `json:"-"`
	Language text.Language          `json:"language"`
	Locale   string                 `json:"locale"`
	Tags     postgres.Array[string] `json:"tags"`
}

// LockLabels locks those of some customers who are not being erased.
func LockLabels(tx *postgres.Tx, ids postgres.Array[uuid.UUID]) ([]Labels, error) {
	return postgres.All[Labels](tx.Locked().Table("customers").Select("id, language, locale, tags").
		Where("id = ANY (?) AND deleted_at IS NULL", ids).Order("id"))
}

// Relabelling is a locked customer's labels, and what they are to be.
type Relabelling struct{ Before, After Labels }

// RelabelAll stores and audits new labels. As after InsertAll, TidyIndex must follow the last call.
func RelabelAll(tx *postgres.Tx, edits []Relabelling) error {
	if len(edits) == 0 {
		return nil
	}
	ids, changes := make([]uuid.UUID, len(edits)), make([]audit.Change, len(edits))
	for i := range edits {
		edit := &edits[i]
		ids[i] = edit.After.ID
		changes[i] = audit.Change{
			Entity:     rows.Entity,
			Verb:       "updated",
			ID:         ids[i],
			CustomerID: ids[i],
			Before:     &edit.Before,
			After:      &edit.After,
		}
	}
	if err := deferIndexing(tx); err != nil {
		return err
	}
	if err := vault.LoadKeys(tx, ids); err != nil {
		return fmt.Errorf("load the customers' keys: %w", err)
	}
	given, _, args := postgres.Unnest(edits,
		postgres.IDColumn("id", func(e Relabelling) uuid.UUID { return e.After.ID }),
		postgres.ColumnOf("language", "text", func(e Relabelling) string { return string(e.After.Language) }),
		postgres.ColumnOf("locale", "text", func(e Relabelling) string { return e.After.Locale }),
		postgres.ColumnOf("tags", "text", func(e Relabelling) string { return literal(e.After.Tags) }).As("?::text[]"),
		postgres.ColumnOf("updated_at", "timestamptz", func(Relabelling) time.Time { return tx.Now }))
	update := `
		UPDATE customers SET (language, locale, tags, updated_at) = (e.language, e.locale, e.tags, e.updated_at)
		FROM (` + given + `) e WHERE customers.id = e.id`
	if err := tx.Direct(update, args...); err != nil { //nolint:forbidigo // hot path: every tagged customer
		return fmt.Errorf("save the labels: %w", err)
	}
	return audit.RecordAll(tx, changes)
}
