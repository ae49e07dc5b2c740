package segment

import (
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// These conditions read passes and wallets themselves, and not the facts: few rules ask about them, and every booking
// and payment would otherwise have to keep them up to date.

func today(tx *postgres.Tx) (date.Date, error) {
	o, err := org.Current(tx)
	if err != nil {
		return "", err
	}
	return o.Day(tx.Now), nil
}

// holders is the condition that a customer has a valid pass. The rest of its query follows.
func holders(tx *postgres.Tx, rest string, args ...any) (Condition, error) {
	day, err := today(tx)
	return sql(`f.customer_id IN (SELECT p.customer_id FROM passes p
		WHERE p.org_id = ? AND p.status = 'active' AND (p.expires_on IS NULL OR p.expires_on >= ?) `+rest+")",
		append([]any{tx.Actor.OrgID, day}, args...)...), err
}

func byCredits(tx *postgres.Tx, r Rule) (Condition, error) {
	if r.Op == Present {
		valid, err := holders(tx, "")
		if err != nil {
			return Condition{}, err
		}
		return whether(r, valid)
	}
	value, err := valueOf[int64](r, "a whole number")
	if err != nil {
		return Condition{}, err
	}
	return holders(tx, "GROUP BY p.customer_id HAVING sum(p.credits_left) "+comparisons[r.Op]+" ?::bigint", value)
}

func byPassExpiry(tx *postgres.Tx, r Rule) (Condition, error) {
	const expires = "AND p.credits_left > 0 AND p.expires_on "
	if r.Op == Present {
		expiring, err := holders(tx, expires+"IS NOT NULL")
		if err != nil {
			return Condition{}, err
		}
		return whether(r, expiring)
	}
	if r.Op == InNextDays {
		days, err := daysOf(r)
		if err != nil {
			return Condition{}, err
		}
		day, err := today(tx)
		if err != nil {
			return Condition{}, err
		}
		return holders(tx, expires+"<= ?", day.AddDays(days))
	}
	day, err := dayOf(r)
	if err != nil {
		return Condition{}, err
	}
	if r.Op == Before {
		return holders(tx, expires+"< ?", day)
	}
	return holders(tx, expires+">= ?", day)
}

// named returns the query for the IDs of a table's rows that a list of values names, by ID or by name.
func named(table string) string {
	return "SELECT id FROM " + table +
		" WHERE id::text = ANY (?) OR fold(name) = ANY (array(SELECT fold(unnest(?::text[]))))"
}

// holding is the condition that a customer has a running membership, or a pass with credits, of one of some products.
func holding(products string) string {
	return `f.customer_id IN (SELECT customer_id FROM (
		SELECT customer_id, product_id FROM memberships WHERE status <> 'cancelled'
		UNION ALL SELECT customer_id, product_id FROM passes WHERE status = 'active' AND credits_left > 0
	) held WHERE product_id IN (` + products + "))"
}

// byBalance counts a wallet without entries as empty.
func byBalance(tx *postgres.Tx, r Rule) (Condition, error) {
	value, err := valueOf[int64](r, "a whole number")
	if err != nil {
		return Condition{}, err
	}
	holds := " " + comparisons[r.Op] + " ?::bigint)"
	return sql(`(f.customer_id IN (
		SELECT customer_id FROM wallet_transactions WHERE org_id = ? AND customer_id IS NOT NULL
		GROUP BY customer_id HAVING (sum(amount)`+holds+" <> (0"+holds+")) <> (0"+holds,
		tx.Actor.OrgID, value, value, value), nil
}
