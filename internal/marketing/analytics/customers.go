package analytics

import (
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/marketing/segment"
	"github.com/kith-crm/kith/internal/people/facts"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// rankingSize is how many customers a ranking names.
const rankingSize = 50

// Ranked is a customer in a ranking. Staff who are confined to locations get only their own.
type Ranked struct {
	facts.Facts
	FirstName string `json:"given_name"`
	LastName  string `json:"family_name"`
}

func ranking(tx *postgres.Tx, query string, args ...any) ([]Ranked, error) {
	ids, err := postgres.Values[uuid.UUID](tx.Raw(query+" LIMIT ?", append(args, rankingSize)...))
	if err != nil {
		return nil, fmt.Errorf("rank the customers: %w", err)
	}
	all, err := facts.OfAll(tx, ids)
	if err != nil {
		return nil, fmt.Errorf("read their facts: %w", err)
	}
	people, err := segment.People(tx, ids)
	if err != nil {
		return nil, fmt.Errorf("read their names: %w", err)
	}
	ranked := []Ranked{}
	for _, f := range all {
		if i := slices.IndexFunc(people, func(p segment.Person) bool { return p.ID == f.CustomerID }); i >= 0 {
			ranked = append(ranked, Ranked{Facts: f, FirstName: people[i].FirstName, LastName: people[i].LastName})
		}
	}
	return ranked, nil
}

// Value is what customers have brought in, in minor units, over those who have visited or paid.
type Value struct {
	Customers int64    `json:"customers"`
	Total     int64    `json:"total"`
	Average   int64    `json:"average"`
	Median    int64    `json:"median"`
	Top       []Ranked `json:"top" gorm:"-"`
}

// LifetimeValue returns the Value, with the customers who have brought in most.
func LifetimeValue(tx *postgres.Tx) (Value, error) {
	v, err := readTotals[Value](tx, `
		SELECT count(*) AS customers,
			coalesce(sum(lifetime_value), 0)::bigint AS total,
			coalesce(round(avg(lifetime_value)), 0)::bigint AS average,
			coalesce(percentile_disc(0.5) WITHIN GROUP (ORDER BY lifetime_value), 0) AS median
		FROM customer_ltv`)
	if err != nil {
		return Value{}, fmt.Errorf("sum the lifetime values: %w", err)
	}
	v.Top, err = ranking(tx, `
		SELECT f.customer_id FROM customer_ltv l JOIN customer_facts f USING (alias)
		ORDER BY l.lifetime_value DESC, alias`)
	return v, err
}

// Churn divides the customers who have visited by their churn score.
type Churn struct {
	Low    int64    `json:"low" doc:"Below 25"`
	Medium int64    `json:"medium"`
	High   int64    `json:"high" doc:"From 50: at risk"`
	AtRisk []Ranked `json:"at_risk" gorm:"-" doc:"Highest score first; then the most recently seen, who are easiest to win back"`
}

// ChurnRisk returns the Churn at this moment.
func ChurnRisk(tx *postgres.Tx) (Churn, error) {
	if _, err := facts.Settle(tx); err != nil {
		return Churn{}, fmt.Errorf("settle the facts: %w", err)
	}
	if err := facts.Scanning(tx); err != nil {
		return Churn{}, fmt.Errorf("prepare the scan: %w", err)
	}
	const scores = `(
		SELECT customer_id, last_visit_at, ` + facts.ChurnSQL + ` AS score
		FROM customer_facts f WHERE customer_id NOT IN (SELECT hidden_customers())) scores`
	c, err := readTotals[Churn](tx, `
		SELECT count(*) FILTER (WHERE score < 25) AS low,
			count(*) FILTER (WHERE score >= 25 AND score < ?) AS medium,
			count(*) FILTER (WHERE score >= ?) AS high
		FROM `+scores, facts.AtRisk, facts.AtRisk, tx.Now)
	if err != nil {
		return Churn{}, fmt.Errorf("count the churn scores: %w", err)
	}
	c.AtRisk, err = ranking(tx, `
		SELECT customer_id FROM `+scores+` WHERE score >= ?
		ORDER BY score DESC, last_visit_at DESC`, tx.Now, facts.AtRisk)
	return c, err
}
