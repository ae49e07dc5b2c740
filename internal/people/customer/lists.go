package customer

import (
	"cmp"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Rows lists a customer's rows of one table, newest first.
func Rows[R any](id uuid.UUID) postgres.List[R] {
	return postgres.Ordered[R]("created_at DESC, id DESC").Where("customer_id = ?", id)
}

// WithIDs lists the customers who have one of some IDs.
func WithIDs(ids []uuid.UUID) postgres.List[Customer] {
	return postgres.Ordered[Customer]("").Where("id = ANY (?)", postgres.Array[uuid.UUID](ids))
}

// GuardianshipsOf lists a customer's links to their guardians and to their dependents.
func GuardianshipsOf(id uuid.UUID) postgres.List[Guardianship] {
	return postgres.Ordered[Guardianship]("id").Where("guardian_id = ? OR customer_id = ?", id, id)
}

// DisplayName returns the name, or else whatever tells staff who it is.
func (c *Customer) DisplayName() string {
	return cmp.Or(c.FullName(), c.Company, c.Email, c.Phone, c.ExternalID, "–")
}
