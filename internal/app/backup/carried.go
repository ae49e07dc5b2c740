package backup

import (
	"context"
	"fmt"

	"github.com/kith-crm/kith/internal/marketing/campaign"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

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
	// It still renews for the periods that it has had since. After a pause they cannot be counted, and it gets none.
	what:  "memberships that have been cancelled since, and end with their last period",
	table: "replaced_memberships", columns: "org_id uuid, id uuid, anchor date, last_cycle integer",
	keep: `SELECT org_id, id, anchor, cycle + coalesce(renewals, 0)
		FROM memberships m, LATERAL (SELECT (to_jsonb(m) ->> 'renewals_left')::int AS renewals) planned
		WHERE org_id = ANY ($1) AND updated_at > ` + recently + ` AND end_reason NOT IN ('unpaid', 'erased')
			AND (NOT auto_renew OR renewals IS NOT NULL)`,
	apply: `UPDATE memberships m SET auto_renew = ending.renewals > 0, renewals_left = nullif(ending.renewals, 0)
		FROM (
			SELECT org_id, id, CASE r.anchor WHEN was.anchor THEN greatest(0, r.last_cycle - was.cycle) ELSE 0 END
			FROM replaced_memberships r JOIN memberships was USING (org_id, id)) ending (org_id, id, renewals)
		WHERE (ending.org_id, ending.id) = (m.org_id, m.id) AND m.auto_renew AND m.period_days > 0
			AND (m.renewals_left IS NULL OR m.renewals_left > ending.renewals)`,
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
