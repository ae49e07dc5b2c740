package analytics

import (
	"database/sql"
	"fmt"

	"gorm.io/gorm/clause"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Activity is what happened on one day or in one month.
type Activity struct {
	Start             date.Date `json:"start"`
	SignUps           int64     `json:"sign_ups" doc:"Records made"`
	NewVisitors       int64     `json:"new" doc:"People whose first visit falls here"`
	ReturningVisitors int64     `json:"returning" doc:"People who visited here and had done so before"`
	Visits            int64     `json:"visits"`
	Revenue           int64     `json:"revenue" doc:"Invoices less credit notes, without the sale of gift cards, in minor units"`
	MoneyTaken        int64     `json:"money_taken" doc:"Cash, bank and provider payments, less refunds"`
}

const activitySums = `
	coalesce(sum(sign_ups), 0)::bigint AS sign_ups, coalesce(sum(new_visitors), 0)::bigint AS new_visitors,
	coalesce(sum(visits), 0)::bigint AS visits, coalesce(sum(revenue), 0)::bigint AS revenue,
	coalesce(sum(money_taken), 0)::bigint AS money_taken`

// daysSQL has the figures of each day. The money of recent days is summed now, so that it never lags the books.
const daysSQL = `
	SELECT day, sign_ups, new_visitors, returning_visitors, visits,
		CASE WHEN day < @recent THEN revenue END AS revenue, CASE WHEN day < @recent THEN money_taken END AS money_taken
	FROM customers_daily
	UNION ALL SELECT day, 0, 0, 0, 0, sum(amount), 0 FROM revenues WHERE day >= @recent AND day <= @last GROUP BY 1
	UNION ALL SELECT (taken_at AT TIME ZONE @zone)::date, 0, 0, 0, 0, 0, sum(amount) FROM takings
	WHERE taken_at >= @start AND taken_at < @end GROUP BY 1`

// activity runs a query in which the table days has the figures from one day to another.
func activity(tx *postgres.Tx, first, last date.Date, query string, args ...any) (all []Activity, err error) {
	o, err := org.Current(tx)
	if err != nil {
		return nil, fmt.Errorf("read the organisation: %w", err)
	}
	refreshed, err := RefreshedAt(tx)
	if err != nil {
		return nil, fmt.Errorf("read when the figures were refreshed: %w", err)
	}
	recent := first
	if refreshed != nil {
		recent = max(first, monthOf(o.Day(*refreshed)).AddMonths(-1))
	}
	days := clause.NamedExpr{SQL: daysSQL, Vars: []any{
		sql.Named("recent", recent), sql.Named("last", last), sql.Named("zone", o.Timezone),
		sql.Named("start", recent.Start(o.Zone())), sql.Named("end", last.AddDays(1).Start(o.Zone())),
	}}
	err = tx.AsSystem(func() (err error) { // so that it covers all outlets
		all, err = postgres.All[Activity](tx.Raw("WITH days AS (?) "+query, append([]any{days}, args...)...))
		return err
	})
	return all, err
}

// Daily returns a row for each day of a period.
func Daily(tx *postgres.Tx, p Period) ([]Activity, error) {
	return activity(tx, p.From, p.To, `
		SELECT start::date, `+activitySums+`, coalesce(sum(returning_visitors), 0)::bigint AS returning_visitors
		FROM generate_series(?::date, ?::date, interval '1 day') start
		LEFT JOIN days ON day = start::date
		GROUP BY 1 ORDER BY 1`, p.From, p.To)
}

// Monthly returns a row for each whole month that a period touches. A person counts once in each.
func Monthly(tx *postgres.Tx, p Period) ([]Activity, error) {
	return activity(tx, monthOf(p.From), monthOf(p.To).AddMonths(1).AddDays(-1), `
		SELECT start, `+activitySums+`,
			(SELECT coalesce(sum(customers), 0)::bigint FROM retention_cohorts
				WHERE month = start AND cohort < start) AS returning_visitors
		FROM (SELECT generate_series(?::date, ?::date, interval '1 month')::date AS start) months
		LEFT JOIN days ON day >= start AND day < start + interval '1 month'
		GROUP BY 1 ORDER BY 1`, monthOf(p.From), p.To)
}

// Cohort is the people whose first visit fell in one month.
type Cohort struct {
	Month   date.Date `json:"month"`
	Size    int64     `json:"size"`
	Active  []int64   `json:"active" doc:"How many visited in that month and in each one since"`
	Percent []float64 `json:"percent"`
}

// Cohorts returns those of a period's months, each followed to the period's end.
func Cohorts(tx *postgres.Tx, p Period) ([]Cohort, error) {
	cells, err := postgres.All[struct {
		Cohort    date.Date
		Customers int64
	}](tx.Raw(`
		SELECT first.cohort, coalesce(later.customers, 0) AS customers
		FROM retention_cohorts first
		CROSS JOIN generate_series(first.cohort, ?::date, interval '1 month') since
		LEFT JOIN retention_cohorts later ON later.cohort = first.cohort AND later.month = since::date
		WHERE first.month = first.cohort AND first.cohort >= ?
		ORDER BY 1, since`, p.To, monthOf(p.From)))
	if err != nil {
		return nil, err
	}
	cohorts := []Cohort{}
	for i, cell := range cells {
		if i == 0 || cells[i-1].Cohort != cell.Cohort {
			cohorts = append(cohorts, Cohort{Month: cell.Cohort, Size: cell.Customers})
		}
		c := &cohorts[len(cohorts)-1]
		c.Active = append(c.Active, cell.Customers)
		c.Percent = append(c.Percent, *ratio(100*cell.Customers, c.Size))
	}
	return cohorts, nil
}

// MemberVisits is how much members come.
type MemberVisits struct {
	Members   int64    `json:"members" doc:"Customers who held a membership at some time in the period"`
	Visits    int64    `json:"visits" doc:"Theirs, in the period"`
	PerMember *float64 `json:"visits_per_member" gorm:"-"`
}

// VisitsPerMember returns a period's MemberVisits.
func VisitsPerMember(tx *postgres.Tx, p Period) (MemberVisits, error) {
	v, err := readTotals[MemberVisits](tx, `
		WITH members AS (
			SELECT DISTINCT customer_id FROM memberships
			WHERE customer_id IS NOT NULL AND status <> 'pending' AND period_days > 0
				AND starts_on <= ? AND (ended_at IS NULL OR ended_at >= ?))
		SELECT (SELECT count(*) FROM members) AS members,
			(SELECT count(*) FROM visits JOIN members USING (customer_id)
				WHERE starts_at >= ? AND starts_at < ? AND starts_at <= ?) AS visits`,
		p.To, p.start, p.start, p.end, tx.Now)
	if err != nil {
		return MemberVisits{}, err
	}
	v.PerMember = ratio(v.Visits, v.Members)
	return v, nil
}

// NPS is the Net Promoter Score, over each customer's latest answer in a period.
type NPS struct {
	Score         *float64 `json:"score" gorm:"-" doc:"-100 to 100; null without answers"`
	Responses     int64    `json:"responses"`
	Promoters     int64    `json:"promoters"`
	Passives      int64    `json:"passives"`
	Detractors    int64    `json:"detractors"`
	Ratings       int64    `json:"ratings" doc:"Reviews with stars"`
	AverageRating *float64 `json:"average_rating"`
}

// NetPromoterScore returns a period's NPS.
func NetPromoterScore(tx *postgres.Tx, p Period) (NPS, error) {
	n, err := readTotals[NPS](tx, `
		WITH given AS (
			SELECT * FROM reviews
			WHERE created_at >= ? AND created_at < ? AND customer_id NOT IN (SELECT hidden_customers()))
		SELECT count(*) AS responses,
			count(*) FILTER (WHERE nps >= 9) AS promoters,
			count(*) FILTER (WHERE nps IN (7, 8)) AS passives,
			count(*) FILTER (WHERE nps <= 6) AS detractors,
			(SELECT count(rating) FROM given) AS ratings,
			(SELECT round(avg(rating), 2)::float8 FROM given) AS average_rating
		FROM (
			SELECT DISTINCT ON (customer_id) nps FROM given WHERE nps IS NOT NULL
			ORDER BY customer_id, created_at DESC, id DESC
		) latest`, p.start, p.end)
	if err != nil {
		return NPS{}, err
	}
	n.Score = ratio(100*(n.Promoters-n.Detractors), n.Responses)
	return n, nil
}

// Breakage is the value of gift cards that ran out unused. Amounts are in minor units.
type Breakage struct {
	ExpiredCards int64    `json:"expired_cards" doc:"Whose last day lay in the period, and is over"`
	ExpiredValue int64    `json:"expired_value" doc:"What those were issued for"`
	Breakage     int64    `json:"breakage" doc:"What was left on them"`
	Percent      *float64 `json:"percent" gorm:"-"`
	Outstanding  int64    `json:"outstanding" doc:"What valid cards hold today"`
}

// VoucherBreakage returns a period's Breakage. It does not wait for the schedule that expires cards.
func VoucherBreakage(tx *postgres.Tx, p Period) (Breakage, error) {
	b, err := readTotals[Breakage](tx, `
		SELECT count(*) FILTER (WHERE ended) AS expired_cards,
			coalesce(sum(amount) FILTER (WHERE ended), 0)::bigint AS expired_value,
			coalesce(sum(breakage + balance) FILTER (WHERE ended), 0)::bigint AS breakage,
			coalesce(sum(balance) FILTER (WHERE lapsed IS NOT TRUE), 0)::bigint AS outstanding
		FROM gift_cards,
			LATERAL (
				SELECT expires_on < (SELECT (?::timestamptz AT TIME ZONE timezone)::date FROM organisations) AS lapsed
			) o,
			LATERAL (SELECT o.lapsed AND expires_on BETWEEN ? AND ? AS ended) e
		WHERE status <> 'revoked'`, tx.Now, p.From, p.To)
	if err != nil {
		return Breakage{}, err
	}
	b.Percent = ratio(100*b.Breakage, b.ExpiredValue)
	return b, nil
}
