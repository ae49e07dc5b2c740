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

// BookedAfter lists those of them that have not been cancelled.
func BookedAfter(customerID uuid.UUID, moment time.Time) postgres.List[Booking] {
	return After(customerID, moment).Where("status <> ?", Cancelled)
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

// PaidBy lists the bookings that some orders pay for.
func PaidBy(orderIDs []uuid.UUID) postgres.List[Booking] {
	return postgres.Ordered[Booking]("id").Where("order_id = ANY (?)", postgres.Array[uuid.UUID](orderIDs))
}

// OfPeople lists the bookings of some customers, the latest first.
func OfPeople(ids []uuid.UUID) postgres.List[Booking] {
	return postgres.Ordered[Booking]("starts_at DESC, id").
		Where("customer_id = ANY (?)", postgres.Array[uuid.UUID](ids))
}
