package merge

import (
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// DuplicateData declares the table of suggested duplicates.
var DuplicateData = datamap.Map{Tables: []datamap.Table{{
	Name:   "duplicates",
	Owner:  "customer_id = ? OR other_id = ?",
	Export: datamap.Export{Withheld: "guesses that point at other people's records"},
	Erase:  []datamap.Erase{datamap.Delete(datamap.DeleteCustomerRecord)},
	Merge:  keepDismissals,
}}}

// DuplicateWorkflow looks for one organisation's duplicates.
var DuplicateWorkflow = outbox.Workflow[outbox.Ref]{Name: "FindDuplicates", Queue: outbox.Bulk, Kept: outbox.ByErrand}

// refreshLimit is the number of customers up to which a scan is quick enough to precede every look at the list.
const refreshLimit = 5000

// Duplicate is a pair of customers who may be one person, the one with the lower ID first.
type Duplicate struct {
	ID          uuid.UUID              `json:"-"`
	CustomerID  uuid.UUID              `json:"-"`
	OtherID     uuid.UUID              `json:"-"`
	Score       int                    `json:"score" doc:"40 to 100"`
	Reasons     postgres.Array[string] `json:"reasons" doc:"Any of email, phone, similar_name and birth_date"`
	DismissedAt *time.Time             `json:"dismissed_at" doc:"When staff marked it as not a duplicate"`
	CreatedAt   time.Time              `json:"created_at"`
}

var duplicates = audit.Rows[Duplicate]{
	Entity: "duplicate", Missing: fault.New(fault.NotFound, "Duplicate not found"),
	IDs: func(d *Duplicate) (uuid.UUID, uuid.UUID) { return d.ID, d.CustomerID },
}

// DismissDuplicate marks a pair as two people. It is not suggested again.
func DismissDuplicate(tx *postgres.Tx, id uuid.UUID) error { return mark(tx, id, "dismissed", &tx.Now) }

// ReopenDuplicate reverses DismissDuplicate.
func ReopenDuplicate(tx *postgres.Tx, id uuid.UUID) error { return mark(tx, id, "reopened", nil) }

func mark(tx *postgres.Tx, id uuid.UUID, verb string, at *time.Time) error {
	_, err := duplicates.Modify(tx, id, verb, func(d *Duplicate) error {
		d.DismissedAt = at
		return nil
	})
	return err
}

// RequestDuplicateScan starts a scan in the background. At most one starts each minute.
func RequestDuplicateScan(tx *postgres.Tx) error {
	run := uuid.NewSHA1(tx.Actor.OrgID, []byte(tx.Now.Truncate(time.Minute).String()))
	return DuplicateWorkflow.Start(tx, run, uuid.Nil, outbox.RefTo(tx, tx.Actor.OrgID))
}

// RefreshDuplicates scans an organisation that is small enough to wait for.
func RefreshDuplicates(tx *postgres.Tx) error {
	return tx.AsSystem(func() error {
		const isSmall = "SELECT NOT EXISTS (SELECT FROM customers OFFSET ?)"
		small, err := postgres.Value[bool](tx.Raw(isSmall, refreshLimit))
		if err != nil || !small {
			return err
		}
		_, err = ScanDuplicates(tx)
		return err
	})
}

// ScanDuplicates brings the suggestions up to date, and returns how many are new or changed. It runs as the system.
func ScanDuplicates(tx *postgres.Tx) (int64, error) {
	if err := tx.Serialise("duplicates"); err != nil {
		return 0, err
	}
	result := tx.Exec(scan, tx.Now)
	return result.RowsAffected, result.Error
}

// scan never compares all pairs. It sorts customers into blocks by what duplicates would share: a
// mailbox, a number, or a birth date with the start of either name. Only pairs within a block are
// scored, and a block too large to be one person, such as an office's number, is left out.
const scan = `
WITH person AS MATERIALIZED (
	SELECT id, birth_date, fold(first_name) AS first, fold(last_name) AS last,
		array_remove(ARRAY[phone, landline], '') AS numbers,
		CASE WHEN email = '' THEN NULL
			WHEN split_part(email, '@', 2) IN ('gmail.com', 'googlemail.com')
				THEN replace(split_part(split_part(email, '@', 1), '+', 1), '.', '') || '@gmail.com'
			ELSE split_part(split_part(email, '@', 1), '+', 1) || '@' || split_part(email, '@', 2) END AS mailbox
	FROM customers WHERE deleted_at IS NULL
), keyed AS MATERIALIZED (
	SELECT id, hashtextextended(key, 0) AS key FROM person,
		unnest(numbers || ARRAY[mailbox,
			birth_date::text || nullif(left(first, 3), ''), birth_date::text || nullif(left(last, 3), '')]) key
	WHERE key IS NOT NULL
), block AS (
	SELECT array_agg(id) AS ids FROM keyed
	WHERE key IN (SELECT key FROM keyed GROUP BY key HAVING count(*) BETWEEN 2 AND 20) GROUP BY key
), pair AS (
	SELECT DISTINCT one, other FROM block, unnest(ids) one, unnest(ids) other WHERE one < other
), compared AS MATERIALIZED (
	SELECT one, other, coalesce(a.mailbox = b.mailbox, false) AS email, a.numbers && b.numbers AS phone,
		a.birth_date = b.birth_date AS born,
		similarity(a.first || ' ' || a.last, b.first || ' ' || b.last) AS likeness
	FROM pair JOIN person a ON a.id = one JOIN person b ON b.id = other
), scored AS (
	SELECT one, other,
		least(100, 60 * email::int + 40 * phone::int + CASE WHEN NOT born THEN -30 ELSE 0 END
			+ CASE WHEN likeness < 0.5 THEN 0 WHEN born THEN 40 + 45 * likeness ELSE 35 * likeness END)::int AS score,
		array_remove(ARRAY[CASE WHEN email THEN 'email' END, CASE WHEN phone THEN 'phone' END,
			CASE WHEN likeness >= 0.5 THEN 'similar_name' END, CASE WHEN born THEN 'birth_date' END], NULL) AS reasons
	FROM compared
), found AS MATERIALIZED (
	SELECT * FROM scored WHERE score >= 40
		AND NOT EXISTS (SELECT FROM guardianships g
			WHERE (least(g.guardian_id, g.customer_id), greatest(g.guardian_id, g.customer_id)) = (one, other))
), stale AS (
	DELETE FROM duplicates d
	WHERE dismissed_at IS NULL AND NOT EXISTS (SELECT FROM found WHERE (one, other) = (d.customer_id, d.other_id))
)
INSERT INTO duplicates AS d (id, customer_id, other_id, score, reasons, created_at)
SELECT gen_random_uuid(), one, other, score, reasons, ? FROM found
ON CONFLICT (org_id, customer_id, other_id) DO UPDATE SET score = excluded.score, reasons = excluded.reasons
WHERE (d.score, d.reasons) <> (excluded.score, excluded.reasons)`

// keepDismissals gives the target the source's dismissed pairs: someone who is not the source is not the target either.
func keepDismissals(tx *postgres.Tx, table datamap.Table, source, target uuid.UUID) error {
	err := tx.Exec(`
		INSERT INTO duplicates AS d (id, customer_id, other_id, score, reasons, dismissed_at, created_at)
		SELECT gen_random_uuid(), least(third, ?), greatest(third, ?), score, reasons, dismissed_at, created_at
		FROM duplicates, LATERAL (SELECT CASE WHEN customer_id = ? THEN other_id ELSE customer_id END AS third) side
		WHERE ?::uuid IN (customer_id, other_id) AND third <> ? AND dismissed_at IS NOT NULL
		ON CONFLICT (org_id, customer_id, other_id)
		DO UPDATE SET dismissed_at = coalesce(d.dismissed_at, excluded.dismissed_at)`,
		target, target, source, source, target).Error
	if err != nil {
		return fmt.Errorf("copy the dismissals: %w", err)
	}
	return datamap.Drop(tx, table, source, target)
}
