package invariant

// A rule is a sentence that holds, and the SQL that selects the IDs of the rows that break it. The SQL
// can read the time from (SELECT now FROM clock).
type rule struct{ holds, broken string }

const anHourAgo = "(SELECT now FROM clock) - " + overdue

var rules = []rule{
	{"a hidden customer is being erased",
		`SELECT id FROM customers c WHERE deleted_at IS NOT NULL
			AND NOT EXISTS (SELECT FROM erasures WHERE customer_id = c.id AND status IN ('scheduled', 'running'))`},
	{"a hidden customer is blank and has no login",
		`SELECT id FROM customers c WHERE deleted_at IS NOT NULL
			AND (email || phone <> '' OR account_id IS NOT NULL
				OR EXISTS (SELECT FROM sessions WHERE customer_id = c.id))`},
	{"segments know each record as it is",
		`SELECT coalesce(c.id, f.customer_id) FROM customers c FULL JOIN customer_facts f ON f.customer_id = c.id
			WHERE (c.id IS NOT NULL OR f.listed)
				AND (c.deleted_at IS NULL, c.created_at, c.kind, c.language, c.country, c.city, c.tags, c.outlet_ids)
				IS DISTINCT FROM
				(f.listed, f.recorded_at, f.kind, f.language, f.country, f.city, f.tags, f.outlet_ids)`},
	{"erasures finish on time",
		`SELECT id FROM erasures WHERE status IN ('scheduled', 'running') AND due_at < ` + anHourAgo},
	{"a finished erasure keeps no originals",
		`SELECT id FROM erasures WHERE status IN ('completed', 'restored')
			AND (originals IS NOT NULL OR pseudonym IS NOT NULL)`},
	{"a completed erasure is audited once",
		`SELECT id FROM erasures e WHERE status = 'completed'
			AND (SELECT count(*) FROM audit_entries WHERE customer_id = e.customer_id
				AND action = 'CUSTOMER_ACCOUNT_DELETED') <> 1`},
	{"every audit entry of a change has its event, for as long as events are kept",
		`SELECT id FROM audit_entries WHERE created_at > (SELECT now FROM clock) - interval '89 days'
				AND action <> 'HEALTH_RECORD_READ'
			EXCEPT SELECT id FROM events`},
	{"codes, exports and imports expire on time",
		`SELECT id FROM verifications WHERE status = 'pending' AND expires_at < ` + anHourAgo + `
			UNION ALL SELECT id FROM data_exports WHERE status = 'ready' AND expires_at < ` + anHourAgo + `
			UNION ALL SELECT id FROM imports WHERE key IS NOT NULL AND expires_at < ` + anHourAgo},
	{"messages are sent or given up",
		`SELECT id FROM messages WHERE status = 'queued' AND expires_at < ` + anHourAgo},
	{"a pass agrees with its ledger",
		`SELECT id FROM passes p WHERE credits_left + credits_used > credits_total
			OR credits_left <> (SELECT coalesce(sum(credits), 0) FROM pass_entries WHERE pass_id = p.id)`},
	{"a gift card agrees with its ledger",
		`SELECT id FROM gift_cards c
			WHERE balance <> (SELECT coalesce(sum(amount), 0) FROM gift_card_entries WHERE gift_card_id = c.id)`},
	{"a pass or a gift card that is gone has left nothing in its ledger",
		`SELECT pass_id FROM pass_entries e WHERE NOT EXISTS (SELECT FROM passes WHERE id = e.pass_id)
				GROUP BY pass_id HAVING sum(credits) <> 0
			UNION ALL
			SELECT gift_card_id FROM gift_card_entries e
				WHERE NOT EXISTS (SELECT FROM gift_cards WHERE id = e.gift_card_id)
				GROUP BY gift_card_id HAVING sum(amount) <> 0`},
	{"no order is paid or refunded twice",
		`SELECT id FROM orders WHERE paid > total OR refunded > paid`},
	{"a settled order agrees with its invoices",
		`SELECT id FROM orders LEFT JOIN (
				SELECT order_id AS id, sum(CASE kind WHEN 'invoice' THEN total ELSE -total END) AS billed
				FROM invoices GROUP BY order_id) documents USING (id)
			WHERE status <> 'open' AND paid - refunded + written_off <> coalesce(billed, 0)`},
	{"an order agrees with its write-offs",
		`SELECT id FROM orders o
			WHERE written_off <> (SELECT coalesce(sum(amount), 0) FROM write_offs WHERE order_id = o.id)`},
	{"invoice numbers have no gaps",
		`SELECT id FROM (
				SELECT id, number, serial % 100000000 AS serial,
					row_number() OVER (PARTITION BY kind, serial / 100000000 ORDER BY serial) AS place
				FROM invoices) numbered
			WHERE serial <> place + (SELECT coalesce(sum(last - first + 1), 0) FROM skipped_numbers
				WHERE starts_with(number, series || '-') AND last < serial)`},
	{"no period of a membership is billed twice",
		`SELECT membership_id FROM orders WHERE membership_id IS NOT NULL AND status <> 'cancelled'
			GROUP BY membership_id, product_id, period_from, period_to, total HAVING count(*) > 1`},
	{"an erased customer's wallet is closed",
		`SELECT pseudonym FROM wallet_transactions WHERE pseudonym IS NOT NULL
			GROUP BY pseudonym HAVING sum(amount) <> 0`},
	{"no loyalty balance is negative",
		`SELECT customer_id FROM loyalty_entries WHERE customer_id IS NOT NULL
			GROUP BY customer_id, unit HAVING sum(amount) < 0`},
}
