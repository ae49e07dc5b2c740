package kithtest

import "github.com/kith-crm/kith/internal/base/date"

// SeedMembers stores members who pay by invoice and renew on one day. It starts no runs.
func (o *Org) SeedMembers(members int, renewsOn date.Date) {
	o.T.Helper()
	plan := o.Create("products", JSON{"name": "Unlimited", "kind": "membership", "price": 9300})
	o.Kith.Exec(o.T, `INSERT INTO customers (org_id, id, first_name, email, created_at, updated_at)
		SELECT $1, gen_random_uuid(), 'Member', n || '@example.com', now(), now() FROM generate_series(1, $2::int) n`,
		o.OrgID, members)
	o.Kith.Exec(o.T, `
		INSERT INTO memberships (org_id, id, customer_id, product_id, status, collection, price, interval_unit,
			interval_count, starts_on, anchor, cycle, period_from, period_days, renews_on, auto_renew, pauses, dunning,
			end_reason, created_at, updated_at)
		SELECT org_id, gen_random_uuid(), id, $2, 'active', 'invoice', 9300, 'month', 1, due - 30, due, 0,
			due - 30, 30, due, true, '[]', '{}', '', now(), now()
		FROM customers, cast($3::text AS date) due WHERE org_id = $1 AND first_name = 'Member'`,
		o.OrgID, plan, string(renewsOn))
}
