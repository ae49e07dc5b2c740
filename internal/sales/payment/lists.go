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

// OpenTopUps lists a customer's top-ups whose outcome is still to come.
func OpenTopUps(customerID uuid.UUID) postgres.List[Payment] {
	return postgres.Ordered[Payment]("id").Where(
		"customer_id = ? AND order_id IS NULL AND method = ? AND status IN ('pending', 'processing')",
		customerID, Provider)
}
