package billing

import (
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// After a merge the target has both codes, so the books can still find either. New sales use the older code.
var codeData = datamap.Table{
	Name:   "customer_codes",
	Export: datamap.Export{Section: "accounting_codes"},
	Erase:  []datamap.Erase{datamap.Delete(datamap.DeleteCustomerRecord)},
	Merge:  datamap.Move,
}

// Next takes the next number of a series that starts at 1. Others wait for the transaction to end,
// and get the same number if it rolls back, so the series has no gaps.
func Next(tx *postgres.Tx, series string) (number int64, err error) {
	err = tx.AsSystem(func() error {
		number, err = postgres.Value[int64](tx.Raw(`INSERT INTO counters (name, value) VALUES (?, 1)
			ON CONFLICT (org_id, name) DO UPDATE SET value = counters.value + 1 RETURNING value`, series))
		return err
	})
	return number, err
}

// Last returns the last number that was taken of a series, or 0. It runs as the system.
func Last(tx *postgres.Tx, series string) (int64, error) {
	return postgres.Value[int64](tx.Raw("SELECT coalesce(max(value), 0) FROM counters WHERE name = ?", series))
}

// SkipTo counts the numbers of a series up to last as taken, and notes which it has passed over. It is for a restore,
// during which nobody takes one, and runs as the system.
func SkipTo(tx *postgres.Tx, series string, last int64) error {
	taken, err := Last(tx, series)
	if err != nil || taken >= last {
		return err
	}
	return tx.Exec(`
		WITH noted AS (INSERT INTO skipped_numbers (series, first, last) VALUES (?, ?, ?))
		INSERT INTO counters (name, value) VALUES (?, ?) ON CONFLICT (org_id, name) DO UPDATE SET value = excluded.value`,
		series, taken+1, last, series, last).Error
}

// CustomerCode returns the number under which a customer appears in the books, giving them one at
// their first sale. The caller holds the customer's lock.
func CustomerCode(tx *postgres.Tx, customerID uuid.UUID) (int64, error) {
	code, err := postgres.Value[int64](tx.Raw(`
		SELECT coalesce(min(code), 0) FROM customer_codes WHERE customer_id = ?`, customerID))
	if err != nil {
		return 0, fmt.Errorf("read the customer code: %w", err)
	}
	if code != 0 {
		return code, nil
	}
	code, err = Next(tx, "customer")
	if err != nil {
		return 0, fmt.Errorf("take the next customer code: %w", err)
	}
	return code, tx.Exec("INSERT INTO customer_codes (code, customer_id) VALUES (?, ?)", code, customerID).Error
}

// Today returns the organisation's calendar day.
func Today(tx *postgres.Tx) (date.Date, error) {
	o, err := org.Current(tx)
	if err != nil {
		return "", err
	}
	return o.Day(tx.Now), nil
}
