package booking

import (
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// After lists a customer's bookings that start after a moment, the next first.
func After(customerID uuid.UUID, moment time.Time) postgres.List[Booking] {
	return postgres.Ordered[Booking]("starts_at, id").Where("customer_id = ? AND starts_at > ?", customerID, moment)
}

// Until lists a customer's other bookings, the latest first.
func Until(customerID uuid.UUID, moment time.Time) postgres.List[Booking] {
	return postgres.Ordered[Booking](
		"starts_at DESC, id",
	).Where("customer_id = ? AND starts_at <= ?", customerID, moment)
}

// Roster lists who is booked within a time, class by class.
func Roster(from, until time.Time) postgres.List[RosterEntry] {
	return postgres.Ordered[RosterEntry]("starts_at, class_id, fold(name)").
		Where("starts_at >= ? AND starts_at < ?", from, until)
}
