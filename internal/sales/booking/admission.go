package booking

import (
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/catalog"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// CheckAge refuses someone who is too young or too old for a service on a day, or whose age is unknown.
func CheckAge(attendee *customer.Customer, service *catalog.Service, day date.Date) error {
	if service.MinAge == nil && service.MaxAge == nil {
		return nil
	}
	if attendee.BirthDate == "" {
		return fault.Field(
			"customer",
			"%s has an age limit, and the attendee's date of birth is not known",
			service.Name,
		)
	}
	age := attendee.BirthDate.YearsUntil(day)
	switch {
	case service.MinAge != nil && age < *service.MinAge:
		return fault.Field("customer", "%s is for ages %d and up", service.Name, *service.MinAge)
	case service.MaxAge != nil && age > *service.MaxAge:
		return fault.Field("customer", "%s is for ages up to %d", service.Name, *service.MaxAge)
	}
	return nil
}

// CheckPlace refuses a class that is full or that the attendee has booked. It does not count the booking exceptID.
// It runs as the system.
func CheckPlace(tx *postgres.Tx, class *catalog.Class, attendeeID, exceptID uuid.UUID) error {
	type counts struct{ Taken, Own int }
	places, err := postgres.One[counts](tx.Raw(`
		SELECT count(*) AS taken, count(*) FILTER (WHERE customer_id = ?) AS own
		FROM bookings WHERE class_id = ? AND status <> 'cancelled' AND id <> ?`,
		attendeeID, class.ID, exceptID), postgres.ErrNoRow)
	if err != nil {
		return fmt.Errorf("count the places: %w", err)
	}
	switch {
	case places.Own > 0:
		return fault.New(fault.Conflict, "The attendee has already booked this class")
	case class.Capacity != nil && places.Taken >= *class.Capacity:
		return fault.New(fault.Conflict, "This class is full")
	}
	return nil
}

// join gives a booking the time, place and service of its class, if it has one, and takes a place there.
func (b *Booking) join(tx *postgres.Tx) error {
	if b.ClassID == nil {
		return nil
	}
	class, err := catalog.LockClass(tx, *b.ClassID)
	if err != nil {
		return fmt.Errorf("lock the class: %w", err)
	}
	b.ServiceID, b.OutletID, b.StaffID = &class.ServiceID, class.OutletID, class.InstructorID
	b.StartsAt, b.EndsAt = class.StartsAt, &class.EndsAt
	if b.Status == Cancelled {
		return nil
	}
	return tx.AsSystem(func() error { return CheckPlace(tx, class, *b.CustomerID, b.ID) })
}

// checkAge applies age limits to a place that is still to be taken, and not to the record of a past visit.
func (b *Booking) checkAge(tx *postgres.Tx) error {
	if b.ServiceID == nil || b.Status != Booked && b.Status != CheckedIn {
		return nil
	}
	o, err := org.Current(tx)
	if err != nil {
		return fmt.Errorf("read the organisation: %w", err)
	}
	service, err := catalog.GetService(tx, *b.ServiceID)
	if err != nil {
		return fmt.Errorf("read the service: %w", err)
	}
	attendee, err := customer.Get(tx, *b.CustomerID)
	if err != nil {
		return fmt.Errorf("read the attendee: %w", err)
	}
	return CheckAge(attendee, service, o.Day(b.StartsAt))
}
