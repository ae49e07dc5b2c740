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
	"github.com/kith-crm/kith/internal/marketing/campaign"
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
	// ToRepeat are those of them that somebody relies on, and that a restore cannot carry over.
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
	const newer = "FROM audit_entries WHERE org_id = ANY ($1) AND id >= $2"
	if err := db.QueryRow(ctx, "SELECT count(*) "+newer, ids, since).Scan(&r.Changes); err != nil {
		return err
	}
	rows, _ = db.Query(ctx, `
		SELECT action, count(*), (array_agg(DISTINCT coalesce(customer_id, entity_id)::text))[:20] `+newer+`
			AND action IN ('MEMBERSHIP_CANCELLED', 'MEMBERSHIP_CANCELLATION_PLANNED', 'MEMBERSHIP_PAUSE_PLANNED',
				'CUSTOMER_PASSWORD_CHANGED', 'STAFF_PASSWORD_CHANGED', 'STAFF_UPDATED', 'STAFF_DELETED')
		GROUP BY action ORDER BY action`, ids, since)
	r.ToRepeat, err = pgx.CollectRows(rows, pgx.RowToStructByPos[Change])
	return err
}

// A carried fact is one that the replaced database knows better than the backup, and that needs no other row.
type carried struct {
	what string
	// table is the temporary one, which has the columns and is filled by keep. In keep, $1 are the backup's
	// organisations and $2 is its time.
	table, columns, keep string
	// apply changes the restored rows.
	apply string
}

// recently allows for work that was under way at the time of the backup, and for messages, which wait up to 30 days.
const recently = "$2::timestamptz - interval '32 days'"

var carriedFacts = []carried{{
	what:  "messages that have left since, and are not sent again",
	table: "replaced_messages", columns: "org_id uuid, id uuid, status text, reason text, sent_at timestamptz",
	keep: `SELECT org_id, id, status, reason, sent_at FROM messages
		WHERE org_id = ANY ($1) AND status <> 'queued' AND created_at > ` + recently,
	apply: `UPDATE messages m SET status = r.status, reason = r.reason, sent_at = r.sent_at, secrets = NULL,
			leased_until = NULL, content = CASE WHEN m.customer_id IS NOT NULL THEN m.content END
		FROM replaced_messages r WHERE (r.org_id, r.id) = (m.org_id, m.id) AND m.status = 'queued'`,
}, {
	what:  "webhook deliveries that have been made since, and are not made again",
	table: "replaced_deliveries", columns: "org_id uuid, id uuid, status text, outcome text, attempted_at timestamptz",
	keep: `SELECT org_id, id, status, outcome, attempted_at FROM webhook_deliveries
		WHERE org_id = ANY ($1) AND status <> 'pending' AND created_at > ` + recently,
	apply: `UPDATE webhook_deliveries d SET status = r.status, outcome = r.outcome, attempted_at = r.attempted_at
		FROM replaced_deliveries r WHERE (r.org_id, r.id) = (d.org_id, d.id) AND d.status = 'pending'`,
}, {
	what:  "consents that have been withdrawn since, and stay withdrawn",
	table: "replaced_consents",
	columns: "org_id uuid, id uuid, customer_id uuid, purpose text, version text, source text, " +
		"decided_at timestamptz, created_at timestamptz",
	keep: `SELECT org_id, id, customer_id, purpose, version, source, decided_at, created_at FROM consents c
		WHERE org_id = ANY ($1) AND NOT granted AND created_at > ` + recently + ` AND NOT EXISTS (
			SELECT FROM consents later
			WHERE (later.org_id, later.customer_id, later.purpose) = (c.org_id, c.customer_id, c.purpose)
				AND (later.decided_at, later.id) > (c.decided_at, c.id))`,
	apply: `INSERT INTO consents (org_id, id, customer_id, purpose, version, source, decided_at, created_at, granted)
		SELECT r.*, false FROM replaced_consents r JOIN customers c ON (c.org_id, c.id) = (r.org_id, r.customer_id)
		ON CONFLICT DO NOTHING`,
}, {
	what:  "API keys that have been revoked since, and stay revoked",
	table: "replaced_keys", columns: "org_id uuid, id uuid, revoked_at timestamptz",
	keep: "SELECT org_id, id, revoked_at FROM api_keys WHERE org_id = ANY ($1) AND revoked_at > " + recently,
	apply: `UPDATE api_keys k SET revoked_at = r.revoked_at
		FROM replaced_keys r WHERE (r.org_id, r.id) = (k.org_id, k.id) AND k.revoked_at IS NULL`,
}, {
	what:  "sessions that have ended since, and stay ended",
	table: "replaced_sessions", columns: "org_id uuid, id uuid",
	keep: `SELECT o.id, s.id FROM organisations o
		LEFT JOIN sessions s ON s.org_id = o.id AND s.expires_at > $2::timestamptz WHERE o.id = ANY ($1)`,
	apply: `DELETE FROM sessions s WHERE org_id IN (SELECT org_id FROM replaced_sessions)
		AND NOT EXISTS (SELECT FROM replaced_sessions r WHERE (r.org_id, r.id) = (s.org_id, s.id))`,
}, {
	// What a bank statement has paid is left to that statement, which staff upload again.
	what:  "payments for memberships that staff have recorded since, and that take the place of a charge",
	table: "replaced_payments",
	columns: "org_id uuid, id uuid, membership_id uuid, period_from date, method text, amount bigint, " +
		"paid_at timestamptz",
	keep: `SELECT p.org_id, p.id, o.membership_id, o.period_from, p.method, p.amount, p.completed_at
		FROM payments p JOIN orders o ON (o.org_id, o.id) = (p.org_id, p.order_id)
		WHERE p.org_id = ANY ($1) AND p.updated_at > ` + recently + ` AND p.status = 'completed'
			AND p.method IN ('cash', 'bank') AND to_jsonb(p) ->> 'transfer_id' IS NULL
			AND o.membership_id IS NOT NULL AND o.period_from IS NOT NULL AND o.refunded = 0`,
	apply: `INSERT INTO lost_payments SELECT r.* FROM replaced_payments r
		JOIN memberships m ON (m.org_id, m.id) = (r.org_id, r.membership_id)
		WHERE NOT EXISTS (SELECT FROM payments p WHERE (p.org_id, p.id) = (r.org_id, r.id) AND p.status = 'completed')
		ON CONFLICT DO NOTHING`,
}, {
	// Where the replaced database says nothing, a campaign that is past its time has most likely been sent.
	what:  "campaigns that may have been sent since, and are stopped",
	table: "replaced_campaigns", columns: "org_id uuid, id uuid, status text",
	keep: "SELECT org_id, id, status FROM campaigns WHERE org_id = ANY ($1) AND send_at > " + recently,
	apply: `UPDATE campaigns c SET status = 'failed', problem = '` + campaign.StoppedByRestore + `'
		WHERE status = 'scheduled' AND coalesce(
			(SELECT r.status <> 'scheduled' FROM replaced_campaigns r WHERE (r.org_id, r.id) = (c.org_id, c.id)),
			send_at <= now())`,
}}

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

func (r *Restore) carryOver(ctx context.Context, db *postgres.Replacement) error {
	for _, fact := range carriedFacts {
		if _, err := db.Exec(ctx, "ANALYZE "+fact.table); err != nil {
			return fmt.Errorf("analyse %s: %w", fact.table, err)
		}
		tag, err := db.Exec(ctx, fact.apply)
		if err != nil {
			return fmt.Errorf("carry over the %s: %w", fact.what, err)
		}
		if n := tag.RowsAffected(); n > 0 {
			r.Report.Carried = append(r.Report.Carried, Count{What: fact.what, Count: n})
		}
	}
	err := db.QueryRow(ctx, `SELECT (SELECT count(*) FROM messages WHERE status = 'queued' AND expires_at > now()),
		(SELECT count(*) FROM webhook_deliveries WHERE status = 'pending')`).
		Scan(&r.Report.WaitingMessages, &r.Report.WaitingDeliveries)
	if err != nil {
		return fmt.Errorf("count what waits to be sent: %w", err)
	}
	return nil
}
