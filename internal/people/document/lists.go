package document

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Of lists the documents that staff see of a customer, newest first.
func Of(customerID uuid.UUID) postgres.List[Document] {
	return customer.Rows[Document](customerID).Where(Listed)
}
