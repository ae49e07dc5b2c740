package facts

import (
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Standing is what staff are told of a customer beyond their record.
type Standing struct {
	CustomerID         uuid.UUID
	LastVisitAt        *time.Time
	Spend              int64
	MembershipStatuses postgres.Array[string]
	AtRisk             bool
}

// StandingsOf returns the standing of some customers, by their ID.
func StandingsOf(tx *postgres.Tx, ids ...uuid.UUID) (map[uuid.UUID]Standing, error) {
	const columns = "customer_id, last_visit_at, spend, membership_statuses, " +
		"coalesce(" + ChurnSQL + " >= ?, false) AS at_risk"
	rows, err := postgres.All[Standing](tx.Table("customer_facts f").Select(columns, tx.Now, AtRisk).
		Where("customer_id = ANY (?)", postgres.Array[uuid.UUID](ids)))
	if err != nil {
		return nil, err
	}
	standings := map[uuid.UUID]Standing{}
	for _, row := range rows {
		standings[row.CustomerID] = row
	}
	return standings, nil
}

// Visits sums up one customer's visits.
type Visits struct {
	Count      int64
	Last, Next *time.Time
}

// VisitsOf returns a customer's visits as they are now, without waiting for their facts to be settled.
func VisitsOf(tx *postgres.Tx, customerID uuid.UUID) (Visits, error) {
	rows, err := postgres.All[Visits](tx.Raw(`
		SELECT count(*) FILTER (WHERE past) AS count, max(starts_at) FILTER (WHERE past) AS last,
			min(starts_at) FILTER (WHERE NOT past) AS next
		FROM (SELECT starts_at, starts_at <= ? AS past FROM visits WHERE customer_id = ?) own`, tx.Now, customerID))
	if err != nil {
		return Visits{}, err
	}
	return rows[0], nil
}
