package payment

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// UsableMethods lists the saved methods that a customer can pay with, the default first.
func UsableMethods(customerID uuid.UUID) postgres.List[SavedMethod] {
	return postgres.Ordered[SavedMethod]("chosen_at DESC").Where("customer_id = ? AND status = ?", customerID, Usable)
}

// SavedMethods lists all methods that a customer has saved, newest first.
func SavedMethods(customerID uuid.UUID) postgres.List[SavedMethod] {
	return postgres.Ordered[SavedMethod]("id DESC").Where("customer_id = ? AND status <> ?", customerID, BeingSetUp)
}
