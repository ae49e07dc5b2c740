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

// OfClass lists a class's bookings that are not cancelled, and whose attendee has a record.
func OfClass(classID uuid.UUID) postgres.List[Booking] {
	return postgres.Ordered[Booking]("id").
		Where("class_id = ? AND status <> 'cancelled' AND customer_id IS NOT NULL", classID)
}

// RosterOf lists who is booked in a class.
func RosterOf(classID uuid.UUID) postgres.List[RosterEntry] {
	return postgres.Ordered[RosterEntry]("fold(name), id").Where("class_id = ?", classID)
}

// WaitingOf lists what some customers are waiting for, the next first.
func WaitingOf(ids []uuid.UUID) postgres.List[WaitingEntry] {
	return postgres.Ordered[WaitingEntry]("closes_at, id").
		Where("customer_id = ANY (?) AND status = 'waiting'", postgres.Array[uuid.UUID](ids))
}

// WaitingFor lists who is waiting for a place in a class, in their order.
func WaitingFor(classID uuid.UUID) postgres.List[WaitingEntry] {
	return postgres.Ordered[WaitingEntry]("turn").Where("class_id = ? AND status = 'waiting'", classID)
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
