package note

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Of lists a customer's notes, pinned ones first. Open reads each.
func Of(customerID uuid.UUID) postgres.List[Note] {
	return postgres.Ordered[Note]("pinned DESC, id DESC").Where("customer_id = ?", customerID)
}

// PinnedOf lists the notes that staff see before anything else.
func PinnedOf(customerID uuid.UUID) postgres.List[Note] { return Of(customerID).Where("pinned") }
