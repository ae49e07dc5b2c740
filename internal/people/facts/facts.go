// Package facts keeps what each customer's history amounts to in one row, so that a question about a
// million customers reads no bookings or payments. Triggers make the row, copy into it what segments ask
// of the record, and mark it stale; Settle does its sums.
package facts

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Data declares the package's tables. It is joined before those whose triggers write to them, so that
// erasures and merges come to it last.
var Data = datamap.Map{Tables: []datamap.Table{
	datamap.Personal("customer_facts", datamap.Export{Section: "statistics", Single: true, Omit: []string{
		"alias", "stale_at", "listed", "recorded_at",
		"kind", "language", "country", "city", "tags", "outlet_ids", // these are exported with the profile
	}}, datamap.Drop),
}}

const (
	// AtRisk is the churn score from which a customer counts as at risk.
	AtRisk = 50
	// ChurnSQL is the churn score of the facts f at the moment that is its one argument.
	ChurnSQL = "churn_score(f.last_visit_at, f.next_visit_at, f.usual_gap, f.warning_points, ?::timestamptz)"

	batchSize = 2000
)

// Settle brings a batch of stale rows up to date, and reports whether that was all of them. A minute's
// ordinary changes fit many times over; those of a large import do not.
func Settle(tx *postgres.Tx) (complete bool, err error) {
	settled, err := postgres.Value[int](tx.Raw("SELECT settle_facts(?, ?)", tx.Now, batchSize))
	return settled < batchSize, err
}

// SettleAll settles every row, in transactions short enough not to hold up a booking.
func SettleAll(ctx context.Context, db *postgres.DB) error {
	for {
		if complete, err := postgres.Get(ctx, db, Settle); complete || err != nil {
			return err
		}
	}
}

// SettleOne brings one customer's row up to date.
func SettleOne(tx *postgres.Tx, customerID uuid.UUID) error {
	return tx.Exec("SELECT settle_facts(?, 1, ?)", tx.Now, customerID).Error
}

// Scanning tunes the rest of the transaction for queries over all customers: their joins must fit in
// memory, their plans depend on their arguments, and compiling them takes longer than it saves.
func Scanning(tx *postgres.Tx) error {
	return tx.Exec(`
		SELECT set_config('work_mem', '128MB', true), set_config('jit', 'off', true),
			set_config('plan_cache_mode', 'force_custom_plan', true)`).Error
}

// Facts are one customer's figures.
type Facts struct {
	CustomerID         uuid.UUID              `json:"customer_id"`
	Visits             int                    `json:"visits"`
	FirstVisitAt       *time.Time             `json:"first_visit_at"`
	LastVisitAt        *time.Time             `json:"last_visit_at"`
	NextVisitAt        *time.Time             `json:"next_visit_at"`
	UsualGap           int                    `json:"usual_gap_days"`
	Spend              int64                  `json:"lifetime_value" doc:"The money taken from them, in minor units"`
	NPS                *int                   `json:"nps" gorm:"column:nps" doc:"Their latest answer"`
	MembershipStatuses postgres.Array[string] `json:"membership_statuses"`
	ChurnScore         *int                   `json:"churn_score" doc:"0 to 100; null before the first visit, and if they decline analytics"`
	ChurnReasons       []Reason               `json:"churn_reasons" gorm:"-"`

	MissedLast    bool `json:"-"`
	WarningPoints int  `json:"-"`
}

// Reason is one part of a churn score.
type Reason struct {
	Code   string `json:"code" enum:"absent,payment_failed,membership_ended,detractor,missed_last_booking"`
	Points int    `json:"points"`
}

// OfAll returns the facts of those of some customers whom the actor may see, in the order given.
func OfAll(tx *postgres.Tx, customerIDs []uuid.UUID) ([]Facts, error) {
	ids := postgres.Array[uuid.UUID](customerIDs)
	err := tx.Exec(`
		SELECT settle_facts(?, 1, customer_id) FROM customer_facts
		WHERE customer_id = ANY (?) AND stale_at <= ?`, tx.Now, ids, tx.Now).Error
	if err != nil {
		return nil, fmt.Errorf("settle the facts: %w", err)
	}
	all, err := postgres.All[Facts](tx.Raw(`
		SELECT c.id AS customer_id, coalesce(visits, 0) AS visits, first_visit_at, last_visit_at, next_visit_at,
			coalesce(usual_gap, 30) AS usual_gap, coalesce(spend, 0) AS spend, nps,
			coalesce(membership_statuses, '{}') AS membership_statuses, coalesce(missed_last, false) AS missed_last,
			coalesce(warning_points, 0) AS warning_points, `+ChurnSQL+` AS churn_score
		FROM customers c LEFT JOIN customer_facts f ON f.customer_id = c.id
		WHERE c.id = ANY (?) ORDER BY array_position(?::uuid[], c.id)`, tx.Now, ids, ids))
	if err != nil {
		return nil, fmt.Errorf("read the facts: %w", err)
	}
	for i := range all {
		all[i].explain()
	}
	return all, nil
}

// explain takes the score apart again, as settle_facts and churn_score have added it up.
func (f *Facts) explain() {
	f.ChurnReasons = []Reason{}
	if f.ChurnScore == nil {
		return
	}
	add := func(applies bool, code string, points int) {
		if applies {
			f.ChurnReasons = append(f.ChurnReasons, Reason{code, points})
		}
	}
	add(*f.ChurnScore > f.WarningPoints, "absent", *f.ChurnScore-f.WarningPoints)
	unpaid := slices.Contains(f.MembershipStatuses, "past_due") || slices.Contains(f.MembershipStatuses, "suspended")
	add(unpaid, "payment_failed", 20)
	add(slices.Equal(f.MembershipStatuses, []string{"cancelled"}), "membership_ended", 10)
	add(f.NPS != nil && *f.NPS <= 6, "detractor", 10)
	add(f.MissedLast, "missed_last_booking", 10)
}

// MarkStale has some customers' figures summed up again. It is for deletions, which no trigger follows.
func MarkStale(tx *postgres.Tx, customerIDs []uuid.UUID) error {
	return tx.Exec("UPDATE customer_facts SET stale_at = '-infinity' WHERE customer_id = ANY (?)",
		postgres.Array[uuid.UUID](customerIDs)).Error
}
