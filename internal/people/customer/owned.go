package customer

import (
	"errors"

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
	for err == nil {
		_, owner := rows.IDs(row)
		_, ownerErr := Lock(tx, owner)
		if errors.Is(ownerErr, ErrNotFound) {
			ownerErr = ErrErased
		} else if ownerErr != nil {
			return nil, ownerErr
		}
		if row, err = rows.Lock(tx, id); err == nil {
			// A merge may have moved the row while this waited.
			if _, now := rows.IDs(row); now == owner {
				return row, ownerErr
			}
		}
	}
	return nil, err
}

// Owned returns a page of a customer's rows, newest first, and how many there are on all pages.
func Owned[R any](tx *postgres.Tx, customerID uuid.UUID, page postgres.Page) ([]R, int64, error) {
	var total int64
	if err := tx.Model(new(R)).Where("customer_id = ?", customerID).Count(&total).Error; err != nil {
		return nil, 0, err
	}
	rows, err := postgres.All[R](tx.Where("customer_id = ?", customerID).Order("id DESC").Limit(page.Limit).Offset(page.Skip))
	return rows, total, err
}
