package customer

import (
	"errors"
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// ErrErased refuses a change to what an erasure has left behind.
var ErrErased = fault.New(fault.Conflict, "The records of an erased customer cannot be changed")

// LockOwned returns a row after locking its customer and then the row. Everything that moves a customer's
// money takes their lock first, so no two such transactions interleave, or meet a merge or an erasure.
func LockOwned[R any](tx *postgres.Tx, rows audit.Rows[R], id uuid.UUID) (*R, error) {
	row, err := rows.Get(tx, id)
	if err != nil {
		return nil, err
	}
	for {
		_, owner := rows.IDs(row)
		_, err = Lock(tx, owner)
		ownerGone := errors.Is(err, ErrNotFound)
		if err != nil && !ownerGone {
			return nil, fmt.Errorf("lock the customer: %w", err)
		}
		row, err = rows.Lock(tx, id)
		if err != nil {
			return nil, err
		}
		if _, current := rows.IDs(row); current != owner {
			continue // a merge moved the row while this waited
		}
		if ownerGone {
			return row, ErrErased
		}
		return row, nil
	}
}

// Owned returns a page of a customer's rows, newest first, and how many there are on all pages.
func Owned[R any](tx *postgres.Tx, customerID uuid.UUID, page postgres.Page) ([]R, int64, error) {
	total, err := postgres.Count(tx.Model(new(R)).Where("customer_id = ?", customerID))
	if err != nil {
		return nil, 0, fmt.Errorf("count the rows: %w", err)
	}
	query := tx.Where("customer_id = ?", customerID).Order("id DESC").Limit(page.Limit).Offset(page.Skip)
	rows, err := postgres.All[R](query)
	if err != nil {
		return nil, 0, fmt.Errorf("read the page: %w", err)
	}
	return rows, total, nil
}
