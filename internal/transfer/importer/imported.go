package importer

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

// A rowKind says what an imported row is: a kind of list, or else its table.
type rowKind = clientlist.ListKind

// An importedRow says which import has made or changed a row. It outlives the import's report, so that lists can be
// filtered by import, and a later file can be compared with this one.
type importedRow struct {
	RowID      uuid.UUID
	ImportID   uuid.UUID
	Kind       rowKind
	CustomerID uuid.UUID
	Created    bool
	// Source is what the row is in the system that it comes from, and Digest what the file said. Both are keyed hashes.
	Source, Digest uuid.UUID
	// Figure is the credits or the money that the file said were left.
	Figure int64
}

func storeImported(tx *postgres.Tx, importID uuid.UUID, rows []importedRow) error {
	now := func(importedRow) time.Time { return tx.Now }
	err := postgres.InsertAll(tx, "imported_rows", rows,
		postgres.IDColumn("row_id", func(r importedRow) uuid.UUID { return r.RowID }),
		postgres.IDColumn("import_id", func(importedRow) uuid.UUID { return importID }),
		postgres.ColumnOf("kind", "text", func(r importedRow) string { return string(r.Kind) }),
		postgres.IDColumn("customer_id", func(r importedRow) uuid.UUID { return r.CustomerID }),
		postgres.ColumnOf("created", "boolean", func(r importedRow) bool { return r.Created }),
		postgres.IDColumn("source", func(r importedRow) uuid.UUID { return r.Source }),
		postgres.IDColumn("digest", func(r importedRow) uuid.UUID { return r.Digest }),
		postgres.ColumnOf("figure", "bigint", func(r importedRow) int64 { return r.Figure }),
		postgres.ColumnOf("stamp", "timestamptz", now),
		postgres.ColumnOf("created_at", "timestamptz", now))
	if err != nil {
		return fmt.Errorf("note the imported rows: %w", err)
	}
	return nil
}

// importedFrom returns what was last imported from each of some sources.
func importedFrom(tx *postgres.Tx, sources []uuid.UUID) (map[uuid.UUID]importedRow, error) {
	latest := map[uuid.UUID]importedRow{}
	sources = slices.DeleteFunc(slices.Clone(sources), func(source uuid.UUID) bool { return source == uuid.Nil })
	if len(sources) == 0 {
		return latest, nil
	}
	// The join keeps to the index while the table grows faster than its statistics.
	rows, err := postgres.All[importedRow](tx.Raw(`
		SELECT found.* FROM unnest(?::uuid[]) given, LATERAL (
			SELECT row_id, import_id, kind, coalesce(customer_id, ?) AS customer_id, created, source,
				coalesce(digest, ?) AS digest, figure
			FROM imported_rows WHERE source = given ORDER BY created_at DESC LIMIT 1) found`,
		postgres.Array[uuid.UUID](sources), uuid.Nil, uuid.Nil))
	if err != nil {
		return nil, fmt.Errorf("look up the earlier imports: %w", err)
	}
	for _, row := range rows {
		latest[row.Source] = row
	}
	return latest, nil
}

// fingerprint returns a keyed hash that differs between organisations.
func fingerprint(tx *postgres.Tx, kind rowKind, parts ...string) uuid.UUID {
	text := string(tx.Actor.OrgID[:]) + string(kind) + "\x00" + strings.Join(parts, "\x00")
	return uuid.UUID(tx.Keys.Hash("imported row", text)[:16])
}

// personSource is the source of someone who has an ID in another Kith, or nothing else to be known by.
func personSource(tx *postgres.Tx, key string) uuid.UUID {
	if key == "" {
		return uuid.Nil
	}
	return fingerprint(tx, clientlist.Customers, key)
}

// ownSource is the source of a pass or a membership of another Kith, whose ID is unique without its holder's.
func ownSource(tx *postgres.Tx, kind rowKind, reference string) uuid.UUID {
	if len(reference) != len(uuid.Nil.String()) || uuid.Validate(reference) != nil {
		return uuid.Nil
	}
	return fingerprint(tx, kind, reference)
}
