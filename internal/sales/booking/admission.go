package booking

import (
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/consent"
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

// CheckWaiver refuses someone who has yet to accept the current waiver, if the studio requires it.
func CheckWaiver(tx *postgres.Tx, attendeeID uuid.UUID) error {
	settings, err := CurrentSettings(tx)
	if err != nil || !settings.WaiverRequired {
		return err
	}
	texts, err := consent.Outstanding(tx, attendeeID)
	if err != nil {
		return fmt.Errorf("look for an unsigned waiver: %w", err)
	}
	if slices.ContainsFunc(texts, func(t consent.Text) bool { return t.Kind == consent.Waiver }) {
		return ErrNoWaiver
	}
	return nil
}

// Refusals that callers tell apart.
var (
	ErrNoWaiver = fault.New(fault.Conflict, "The current waiver has to be accepted before booking")
	ErrFull     = fault.New(fault.Conflict, "This class is full")
)

// CheckPlace refuses a class that is called off or full, or that the attendee has booked. A free place counts as taken
// while someone who waits for it is ahead of the attendee. It does not count the booking exceptID, and runs as the
// system.
func CheckPlace(tx *postgres.Tx, class *catalog.Class, attendeeID, exceptID uuid.UUID) error {
	if class.CancelledAt != nil {
		return catalog.ErrCalledOff
	}
	type counts struct{ Taken, Own, Held int }
	places, err := postgres.One[counts](tx.Raw(`
		WITH line AS (
			SELECT customer_id, turn FROM waiting_entries
			WHERE class_id = ? AND status = 'waiting' AND offered_at IS NOT NULL AND closes_at > ?)
		SELECT count(*) FILTER (WHERE status <> 'no_show') AS taken, count(*) FILTER (WHERE customer_id = ?) AS own,
			(SELECT count(*) FROM line WHERE turn < ALL (SELECT turn FROM line WHERE customer_id = ?)) AS held
		FROM bookings WHERE class_id = ? AND status <> 'cancelled' AND id <> ?`,
		class.ID, tx.Now, attendeeID, attendeeID, class.ID, exceptID), postgres.ErrNoRow)
	if err != nil {
		return fmt.Errorf("count the places: %w", err)
	}
	switch {
	case places.Own > 0:
		return fault.New(fault.Conflict, "The attendee has already booked this class")
	case class.Capacity != nil && places.Taken+places.Held >= *class.Capacity:
		return ErrFull
	}
	return nil
}

// PlacesTaken counts the bookings that take a place in a class. It runs as the system.
func PlacesTaken(tx *postgres.Tx, classID uuid.UUID) (int, error) {
	return postgres.Value[int](tx.Raw(
		"SELECT count(*) FROM bookings WHERE class_id = ? AND status NOT IN ('cancelled', 'no_show')", classID))
}

// HasRoom reports whether a class has a place that no booking takes. It runs as the system.
func HasRoom(tx *postgres.Tx, class *catalog.Class) (bool, error) {
	taken, err := PlacesTaken(tx, class.ID)
	return class.Capacity == nil || taken < *class.Capacity, err
}

// lockClasses locks the two classes of a move in the order of their IDs, so that opposite moves cannot deadlock.
func lockClasses(tx *postgres.Tx, from, to *uuid.UUID) error {
	if from == nil || to == nil || *from == *to {
		return nil
	}
	return tx.AsSystem(func() error {
		return tx.Exec("SELECT FROM classes WHERE id IN (?, ?) ORDER BY id FOR NO KEY UPDATE", from, to).Error
	})
}

func (b *Booking) copyClass(class *catalog.Class) {
	b.ServiceID, b.OutletID, b.StaffID = &class.ServiceID, class.OutletID, class.InstructorID
	b.StartsAt, b.EndsAt = class.StartsAt, &class.EndsAt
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
	b.copyClass(class)
	if b.Status == Cancelled {
		return nil
	}
	return tx.AsSystem(func() error { return CheckPlace(tx, class, *b.CustomerID, b.ID) })
}

// CheckAge applies age limits to a place that is still to be taken, and not to the record of a past visit.
func (b *Booking) CheckAge(tx *postgres.Tx) error {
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
