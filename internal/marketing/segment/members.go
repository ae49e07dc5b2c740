package segment

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/facts"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	// RefreshInterval is how often every segment is refreshed.
	RefreshInterval = 15 * time.Minute
	maxPicked       = 10_000
)

// Picks is a change to the members of a static segment.
type Picks struct {
	Add    []uuid.UUID `json:"add,omitempty" doc:"IDs of customers"`
	Remove []uuid.UUID `json:"remove,omitempty"`
}

// Pick adds customers to a static segment and removes others. Repeating it changes nothing.
func Pick(tx *postgres.Tx, id uuid.UUID, picks Picks) error {
	s, err := rows.Lock(tx, id)
	switch {
	case err != nil:
		return err
	case s.IsDynamic:
		return fault.New(fault.Conflict, "The members of a dynamic segment follow from its definition")
	case len(picks.Add)+len(picks.Remove) > maxPicked:
		return fault.Field("/add", "At most %d customers can be added or removed at a time", maxPicked)
	}
	add, remove := postgres.Array[uuid.UUID](picks.Add), postgres.Array[uuid.UUID](picks.Remove)
	unknown, err := postgres.Values[uuid.UUID](tx.Raw(`
		SELECT picked FROM unnest(?::uuid[] || ?::uuid[]) picked
		WHERE NOT EXISTS (SELECT FROM customers WHERE id = picked) LIMIT 1`, add, remove))
	if err != nil {
		return fmt.Errorf("check the customers: %w", err)
	}
	if len(unknown) > 0 {
		return fault.Field("/add", "There is no customer %s", unknown[0])
	}
	return tx.AsSystem(func() error {
		return s.change(tx, true, tx.Raw(`SELECT c.id, m.customer_id IS NULL AS enters FROM customers c
			LEFT JOIN segment_members m ON m.segment_id = ? AND m.customer_id = c.id
			WHERE c.id = ANY (?::uuid[] || ?::uuid[]) AND (c.id = ANY (?)) = (m.customer_id IS NOT NULL)`,
			id, add, remove, remove))
	})
}

// IDs lists the segments, the least recently refreshed first.
func IDs(tx *postgres.Tx) ([]uuid.UUID, error) {
	return postgres.Values[uuid.UUID](tx.Raw("SELECT id FROM segments ORDER BY refreshed_at NULLS FIRST"))
}

// Refresh makes a segment's members those whom its definition selects now. It runs as the system.
func Refresh(ctx context.Context, db *postgres.DB, id uuid.UUID) error {
	if err := facts.SettleAll(ctx, db); err != nil {
		return err
	}
	return db.Tx(ctx, func(tx *postgres.Tx) error { return RefreshSettled(tx, id) })
}

// RefreshSettled is Refresh for a caller who has settled the facts. The first one after a definition is
// written emits no events: nobody has changed, and automations must not greet them all.
func RefreshSettled(tx *postgres.Tx, id uuid.UUID) error {
	s, err := rows.Lock(tx, id)
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("lock the segment: %w", err)
	}
	if err := facts.Scanning(tx); err != nil {
		return fmt.Errorf("prepare the scan: %w", err)
	}
	if !s.IsDynamic {
		return s.recount(tx)
	}
	condition, err := s.Definition.Compile(tx, "definition")
	if fault.Has(err, fault.Invalid) { // a custom field has been removed
		return tx.Exec("UPDATE segments SET problem = ? WHERE id = ?", fault.From(err).Message, id).Error
	}
	if err != nil {
		return err
	}
	return s.change(tx, s.RefreshedAt != nil, tx.Raw(`
		SELECT coalesce(wanted.id, m.customer_id) AS id, m.customer_id IS NULL AS enters
		FROM (?) wanted
		FULL JOIN (SELECT customer_id FROM segment_members WHERE segment_id = ?) m ON m.customer_id = wanted.id
		WHERE wanted.id IS NULL OR m.customer_id IS NULL`, condition.Customers(tx).Select("f.customer_id AS id"), id))
}

// change applies a query's rows (id, enters) to the members, in one statement however many there are.
// Customers who leave because they are being erased get no event, nor do those whom an import has touched since the
// last refresh. The entries' IDs count up from one new ID.
func (s *Segment) change(tx *postgres.Tx, announce bool, changes *gorm.DB) error {
	prefix := postgres.NewID().String()[:24]
	err := tx.Exec(`
		WITH change AS MATERIALIZED (?),
		given AS NOT MATERIALIZED (SELECT ?::uuid AS segment, ?::timestamptz AS moment),
		added AS (
			INSERT INTO segment_members (segment_id, customer_id, created_at)
			SELECT segment, id, moment FROM change, given WHERE enters ORDER BY id),
		removed AS (
			DELETE FROM segment_members m USING change, given
			WHERE NOT enters AND m.segment_id = segment AND m.customer_id = change.id),
		announced AS (
			SELECT (?::text || lpad(to_hex(row_number() OVER ()), 12, '0'))::uuid AS entry, id,
				CASE WHEN enters THEN 'entered' ELSE 'exited' END AS verb
			FROM change
			WHERE ?::boolean
				AND NOT EXISTS (SELECT FROM imported_rows r JOIN imports i ON i.id = r.import_id
					WHERE ?::boolean AND r.customer_id = change.id
						AND (i.status IN ('committing', 'undoing') OR i.finished_at >= ?))
				AND (enters OR EXISTS (SELECT FROM customers c WHERE c.id = change.id AND c.deleted_at IS NULL))),
		audited AS (
			INSERT INTO audit_entries
				(id, action, entity_type, entity_id, customer_id, actor_kind, actor_id, created_at)
			SELECT entry, 'SEGMENT_' || upper(verb), 'segment', segment, id, ?::text, ?::uuid, moment
			FROM announced, given)
		INSERT INTO events (id, type, entity_id, customer_id, created_at)
		SELECT entry, 'segment.' || verb, segment, id, moment FROM announced, given`,
		changes, s.ID, tx.Now, prefix, announce, s.IsDynamic, s.RefreshedAt,
		string(tx.Actor.Kind), postgres.NullID(tx.Actor.ID)).Error
	if err != nil {
		return fmt.Errorf("change the members: %w", err)
	}
	return s.recount(tx)
}

func (s *Segment) recount(tx *postgres.Tx) error {
	return tx.Exec(`
		UPDATE segments SET refreshed_at = ?, problem = '', member_count = (
			SELECT count(*) FROM segment_members
			WHERE segment_id = ? AND customer_id NOT IN (SELECT hidden_customers()))
		WHERE id = ?`, tx.Now, s.ID, s.ID).Error
}
