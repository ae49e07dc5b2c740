// Package analytics answers how a business is doing. The figures that need all history come from
// materialised views; the others are read live. docs/analytics.md defines each.
package analytics

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Data declares the package's materialised views.
var Data = datamap.Map{Tables: []datamap.Table{
	datamap.Impersonal("mv_common_labels", "hashes of values that thousands share"),
	datamap.Impersonal("mv_customers_daily", "counts and sums per day"),
	datamap.Impersonal("mv_retention_cohorts", "counts per month"),
	datamap.Impersonal(
		"mv_customer_ltv",
		"sums under an alias that only customer_facts resolves, and that an erasure deletes there",
	),
}}

const (
	// RefreshInterval is how often the materialised views are refreshed.
	RefreshInterval = time.Hour
	maxPeriodDays   = 10 * 366
)

// Refresh recomputes the views for all organisations. Readers go on reading meanwhile.
func Refresh(tx *postgres.Tx) error { return tx.Exec("SELECT refresh_analytics(?)", tx.RealNow).Error }

// Workflow refreshes the views on request.
var Workflow = outbox.Workflow[outbox.Ref]{Name: "RefreshFigures", Queue: outbox.Bulk, Kept: outbox.ByErrand}

// RequestRefresh has the views refreshed. That is work for all organisations, so whoever asks before it has been done
// shares one run.
func RequestRefresh(tx *postgres.Tx) error {
	last, err := RefreshedAt(tx)
	if err != nil {
		return fmt.Errorf("read when the figures were refreshed: %w", err)
	}
	run := uuid.NewSHA1(uuid.Nil, []byte(cmp.Or(last, new(time.Time)).UTC().String()))
	return tx.AsSystem(func() error { return Workflow.Start(tx, run, uuid.Nil, outbox.RefTo(tx, tx.Actor.OrgID)) })
}

// RefreshedAt returns when the views were last refreshed, if ever.
func RefreshedAt(tx *postgres.Tx) (*time.Time, error) {
	return postgres.Value[*time.Time](tx.Raw("SELECT analytics_refreshed_at()"))
}

// Period is a span of the organisation's days, with both ends.
type Period struct {
	From date.Date `json:"from"`
	To   date.Date `json:"to"`

	start, end time.Time
}

// ParsePeriod reads two days. By default a period ends today, and begins with the month eleven months before.
func ParsePeriod(tx *postgres.Tx, from, to string) (Period, error) {
	first, err := date.Parse("from", from)
	if err != nil {
		return Period{}, err
	}
	last, err := date.Parse("to", to)
	if err != nil {
		return Period{}, err
	}
	o, err := org.Current(tx)
	if err != nil {
		return Period{}, err
	}
	last = cmp.Or(last, o.Day(tx.Now))
	first = cmp.Or(first, monthOf(last).AddMonths(-11))
	if first > last || first.DaysUntil(last) > maxPeriodDays || last > "9000" {
		return Period{}, fault.Field("from", "from must not be after to, nor more than ten years before it")
	}
	return Period{From: first, To: last, start: first.Start(o.Zone()), end: last.AddDays(1).Start(o.Zone())}, nil
}

func monthOf(day date.Date) date.Date { return day[:len("2006-01-")] + "01" }

// ratio returns a quotient to two decimals, or nil if there is nothing to divide by.
func ratio(dividend, divisor int64) *float64 {
	if divisor == 0 {
		return nil
	}
	return new(math.Round(100*float64(dividend)/float64(divisor)) / 100)
}

// readTotals reads a row of totals as the system, so that it covers all outlets.
func readTotals[T any](tx *postgres.Tx, statement string, args ...any) (T, error) {
	var totals T
	err := tx.AsSystem(func() error {
		row, err := postgres.One[T](tx.Raw(statement, args...), postgres.ErrNoRow)
		if err != nil {
			return err
		}
		totals = *row
		return nil
	})
	return totals, err
}
