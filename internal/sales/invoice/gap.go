package invoice

import (
	"fmt"
	"time"

	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
)

// A Gap is a run of numbers that a restore has skipped, because documents that it has lost may bear them.
type Gap struct {
	First string `json:"first"`
	Last  string `json:"last"`
}

func seriesOf(kind Kind, year int) string { return fmt.Sprintf("%s-%d", prefixes[kind], year) }

// Gaps lists the organisation's.
func Gaps(tx *postgres.Tx) ([]Gap, error) {
	return postgres.All[Gap](tx.Raw(`
		SELECT series || to_char(first, 'FM"-"99000000') AS first, series || to_char(last, 'FM"-"99000000') AS last
		FROM skipped_numbers s WHERE split_part(series, '-', 1) IN (?, ?) ORDER BY series, s.first`,
		prefixes[Bill], prefixes[CreditNote]))
}

// Skip leaves out the next n numbers of this year's invoices, and of its credit notes. It runs as the system.
func Skip(tx *postgres.Tx, n int64) error {
	if n == 0 {
		return nil
	}
	today, err := billing.Today(tx)
	if err != nil {
		return fmt.Errorf("read today's date: %w", err)
	}
	for kind := range prefixes {
		series := seriesOf(kind, today.Start(time.UTC).Year())
		last, err := billing.Last(tx, series)
		if err != nil {
			return fmt.Errorf("read the last number: %w", err)
		}
		if err := billing.SkipTo(tx, series, last+n); err != nil {
			return err
		}
	}
	return nil
}
