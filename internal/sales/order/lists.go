package order

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// OpenOf lists a customer's open orders, oldest first.
func OpenOf(customerID uuid.UUID) postgres.List[Order] {
	return postgres.Ordered[Order]("id").Where("customer_id = ? AND status = ?", customerID, Open)
}

// TotalDue returns what is still to be paid on some orders.
func TotalDue(orders []Order) (due int64) {
	for i := range orders {
		due += orders[i].Due()
	}
	return due
}
