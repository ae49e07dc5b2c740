// Package event reads what audit.Record emits, in order and without gaps. A reader's cursor moves in the
// transaction that handles the events, so each is handled exactly once.
package event

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{datamap.Impersonal("event_cursors", "positions in the list of events")}}

const (
	batchSize = 500
	// Retention is how long an event is kept. Its audit entry stays.
	Retention  = 90 * 24 * time.Hour
	purgeBatch = 10_000
)

// Event says that something happened, by IDs alone. Its ID is also that of its audit entry.
type Event struct {
	ID         uuid.UUID
	Type       string // such as booking.created
	EntityID   uuid.UUID
	CustomerID *uuid.UUID
	CreatedAt  time.Time
}

// A Reader is given the events of each organisation that has subscribed to it. List it in app.Readers.
type Reader struct {
	Name string
	// Handle runs as the system. If it fails it gets the same events again, so it must not fail for what one
	// of them says.
	Handle func(*postgres.Tx, []Event) error
}

// Subscribe makes a reader get the organisation's events from about now on, unless it gets them already.
func Subscribe(tx *postgres.Tx, reader string) error {
	return tx.AsSystem(func() error {
		return tx.Exec(`
			INSERT INTO event_cursors (reader, txid, event_id) VALUES (?, event_horizon(), ?)
			ON CONFLICT DO NOTHING`, reader, uuid.Nil).Error
	})
}

// Backlog names a reader that has events to read in an organisation.
type Backlog struct {
	OrgID  uuid.UUID
	Reader string
}

// Backlogs lists them all. It runs as the platform.
func Backlogs(tx *postgres.Tx) ([]Backlog, error) {
	return postgres.All[Backlog](tx.Raw("SELECT org_id, reader FROM unread_events()"))
}

// Unread reports whether a reader has yet to handle one of the organisation's events. It runs as the system.
func Unread(tx *postgres.Tx) (bool, error) {
	return postgres.Value[bool](tx.Raw(`
		SELECT EXISTS (SELECT FROM event_cursors c, LATERAL (
			SELECT FROM events e WHERE (e.txid, e.id) > (c.txid, c.event_id) ORDER BY txid, id LIMIT 1) first)`))
}

var errTaken = errors.New("another process is reading")

// Read handles the next batch, and returns its size. It runs as the system.
func (r Reader) Read(tx *postgres.Tx) (int, error) {
	type position struct {
		Txid    string
		EventID uuid.UUID
	}
	cursor, err := postgres.One[position](tx.Raw(`
		SELECT txid::text, event_id FROM event_cursors WHERE reader = ?
		FOR NO KEY UPDATE SKIP LOCKED`, r.Name), errTaken)
	if errors.Is(err, errTaken) {
		return 0, nil
	}
	if err != nil {
		return 0, fmt.Errorf("lock the cursor: %w", err)
	}
	type positioned struct {
		Event
		Position string
	}
	rows, err := postgres.All[positioned](tx.Raw(`
		SELECT id, type, entity_id, customer_id, created_at, txid::text AS position FROM events
		WHERE (txid, id) > (?::text::xid8, ?::uuid) AND txid < (SELECT event_horizon())
		ORDER BY txid, id LIMIT ?`, cursor.Txid, cursor.EventID, batchSize))
	if err != nil {
		return 0, fmt.Errorf("read the events: %w", err)
	}
	if len(rows) == 0 {
		return 0, nil
	}
	events := make([]Event, len(rows))
	for i := range rows {
		events[i] = rows[i].Event
	}
	if err := r.Handle(tx, events); err != nil {
		return 0, err
	}
	last := rows[len(rows)-1]
	err = tx.Exec("UPDATE event_cursors SET txid = ?::text::xid8, event_id = ? WHERE reader = ?",
		last.Position, last.ID, r.Name).Error
	if err != nil {
		return 0, fmt.Errorf("move the cursor: %w", err)
	}
	return len(rows), nil
}

// Purge deletes a batch of the oldest events, as far as their retention is over and every reader has passed them. It
// returns how many, and runs as the system.
func Purge(tx *postgres.Tx) (int64, error) {
	result := tx.Exec(`
		DELETE FROM events e USING (SELECT txid, id FROM events ORDER BY txid, id LIMIT ?) oldest
		WHERE (e.txid, e.id) = (oldest.txid, oldest.id) AND e.created_at <= ?
			AND NOT EXISTS (SELECT FROM event_cursors c WHERE (c.txid, c.event_id) < (e.txid, e.id))`,
		purgeBatch, tx.Now.Add(-Retention))
	return result.RowsAffected, result.Error
}

// Align keeps new events after the old ones in a database that has been restored into another cluster.
// A process calls it before it writes any.
func Align(ctx context.Context, db *postgres.DB) error {
	return db.Unscoped(ctx).Exec("SELECT align_events()").Error
}
