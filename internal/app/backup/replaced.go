package backup

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/kith-crm/kith/internal/base/archive"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/erasure"
)

// Replaced is what a database holds before a restore. It may be of any release, so the statements that read it keep to
// what the first one had.
type Replaced struct {
	// Gone are its organisations that the backup lacks, and Same is how many it has in common with the backup.
	Gone []archive.Organisation
	Same int
	// Changes is how many audit entries are newer than the backup.
	Changes int64
	// ToRepeat are those of them that somebody relies on, and that a restore cannot carry over in full.
	ToRepeat []Change
	// Unreadable is why nothing can be learnt from it, if it is damaged.
	Unreadable error
}

// IsEmpty reports whether a restore would lose nothing.
func (r Replaced) IsEmpty() bool { return len(r.Gone)+r.Same == 0 && r.Unreadable == nil }

// Change is one kind of audit entry.
type Change struct {
	Action string
	Count  int64
	// IDs are of the customers, or else of what was changed. There are at most 20.
	IDs []string
}

// ifReadable runs work on the present tables, if there are any. A database that is being replaced may well be damaged,
// so what the server refuses is noted and stops nothing.
func ifReadable(ctx context.Context, db *postgres.Replacement, unreadable *error, work func() error) error {
	if used, err := db.Has(ctx, "organisations"); err != nil || !used {
		return err
	}
	err := pgx.BeginFunc(ctx, db, func(pgx.Tx) error { return work() })
	if refusal, refused := errors.AsType[*pgconn.PgError](err); refused {
		*unreadable = refusal
		return nil
	}
	return err
}

func (r *Replaced) survey(ctx context.Context, db *postgres.Replacement, backup *Checked) error {
	ids := backup.orgIDs()
	rows, _ := db.Query(ctx, "SELECT id, name FROM organisations ORDER BY name") // CollectRows reports the error
	all, err := pgx.CollectRows(rows, pgx.RowToStructByPos[archive.Organisation])
	if err != nil {
		return err
	}
	r.Gone = slices.DeleteFunc(slices.Clone(all), func(o archive.Organisation) bool {
		return slices.Contains(ids, o.ID)
	})
	r.Same = len(all) - len(r.Gone)

	// IDs sort by the real time, also in a sandbox.
	since := postgres.FirstIDAt(backup.TakenAt)
	const newer = "FROM audit_entries a WHERE org_id = ANY ($1) AND id >= $2"
	if err := db.QueryRow(ctx, "SELECT count(*) "+newer, ids, since).Scan(&r.Changes); err != nil {
		return err
	}
	rows, _ = db.Query(ctx, `
		SELECT action, count(*), (array_agg(DISTINCT coalesce(customer_id, entity_id)::text))[:20] `+newer+`
			AND action IN ('MEMBERSHIP_CANCELLED', 'MEMBERSHIP_CANCELLATION_PLANNED', 'MEMBERSHIP_PAUSE_PLANNED',
				'CUSTOMER_PASSWORD_CHANGED', 'STAFF_PASSWORD_CHANGED', 'STAFF_UPDATED', 'STAFF_DELETED')
			AND NOT EXISTS (SELECT FROM erasures e WHERE (e.org_id, e.customer_id) = (a.org_id, a.customer_id) AND e.id >= $2)
		GROUP BY action ORDER BY action`, ids, since)
	r.ToRepeat, err = pgx.CollectRows(rows, pgx.RowToStructByPos[Change])
	return err
}

// learnFromReplaced sets aside what the present tables know better than the backup. Erasures and numbers go into the
// journal, where they outlast a restore that is cut off.
func (r *Restore) learnFromReplaced(ctx context.Context, db *postgres.Replacement) error {
	for _, fact := range carriedFacts {
		if _, err := db.Exec(ctx, "CREATE TEMPORARY TABLE "+fact.table+" ("+fact.columns+")"); err != nil {
			return fmt.Errorf("make a temporary table: %w", err)
		}
	}
	// Each part by itself, so that one damaged table does not cost what the others know.
	parts := []func() error{
		func() error { return r.journalErasures(ctx, db) },
		func() error { return r.journalNumbers(ctx, db) },
		func() error { return keepLostPayments(ctx, db) },
	}
	for _, fact := range carriedFacts {
		parts = append(parts, func() error {
			_, err := db.Exec(ctx, "INSERT INTO "+fact.table+" "+fact.keep, r.orgIDs(), r.TakenAt)
			return err
		})
	}
	for _, part := range parts {
		if err := ifReadable(ctx, db, &r.Report.Unreadable, part); err != nil {
			return fmt.Errorf("learn from the present database: %w", err)
		}
	}
	return nil
}

// keepLostPayments keeps those of an earlier restore that have not been used yet.
func keepLostPayments(ctx context.Context, db *postgres.Replacement) error {
	if has, err := db.Has(ctx, "lost_payments"); err != nil || !has {
		return err
	}
	_, err := db.Exec(ctx, `INSERT INTO replaced_payments
		SELECT org_id, id, membership_id, period_from, method, amount, paid_at FROM lost_payments`)
	return err
}

func (r *Restore) journalErasures(ctx context.Context, db *postgres.Replacement) error {
	j, err := r.journal()
	if err != nil {
		return err
	}
	var (
		orgID uuid.UUID
		trace string
	)
	rows, _ := db.Query(ctx, "SELECT org_id, "+erasure.TraceSQL+` FROM erasures e
		WHERE org_id = ANY ($1) AND (finished_at IS NULL OR finished_at > $2::timestamptz - interval '1 day')`,
		r.orgIDs(), r.TakenAt)
	// ForEachRow reports the query's error.
	_, err = pgx.ForEachRow(rows, []any{&orgID, &trace}, func() error { return writeErasure(ctx, j, orgID, trace) })
	return err
}

func (r *Restore) journalNumbers(ctx context.Context, db *postgres.Replacement) error {
	j, err := r.journal()
	if err != nil {
		return err
	}
	type counters struct {
		OrgID uuid.UUID
		Last  numbers
	}
	rows, _ := db.Query(ctx,
		"SELECT org_id, json_object_agg(name, value) FROM counters WHERE org_id = ANY ($1) GROUP BY org_id", r.orgIDs())
	all, err := pgx.CollectRows(rows, pgx.RowToStructByPos[counters]) // it reports the query's error
	if err != nil {
		return err
	}
	for _, c := range all {
		if err := write(ctx, j, numbersKey(c.OrgID), c.Last); err != nil {
			return err
		}
	}
	return nil
}
