// Package booking holds appointments and class registrations, which are one kind of record.
package booking

import (
	"cmp"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/catalog"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{{
	Name:   "bookings",
	Export: datamap.Export{Section: "appointments", Omit: []string{"pseudonym", "revision"}},
	Erase: []datamap.Erase{
		datamap.Pseudonymise(datamap.AnonymiseAppointments, "notes = 'Customer data deleted per GDPR request'"),
	},
	Merge: datamap.Move,
	Block: blockErasure,
	Hide:  releaseOthers,
},
	waitingTable,
	datamap.Impersonal("booking_reminders", "when a reminder is due, by the ID of its booking"),
	datamap.Impersonal("booking_settings", "the business's own settings"),
}}

// Status is where a booking stands.
type Status string

// The statuses.
const (
	Booked    Status = "booked"
	CheckedIn Status = "checked_in"
	Completed Status = "completed"
	Cancelled Status = "cancelled"
	NoShow    Status = "no_show"
)

// Booking is one customer's place at one time.
type Booking struct {
	ID         uuid.UUID  `json:"-"`
	CustomerID *uuid.UUID `json:"-"`
	Pseudonym  *uuid.UUID `json:"pseudonym"`
	OutletID   *uuid.UUID `json:"outlet_id"`
	ServiceID  *uuid.UUID `json:"service_id"`
	StaffID    *uuid.UUID `json:"staff_id"`
	ClassID    *uuid.UUID `json:"class_id"`
	// At most one of these three covers the booking.
	MembershipID *uuid.UUID `json:"membership_id"`
	PassID       *uuid.UUID `json:"pass_id"`
	OrderID      *uuid.UUID `json:"order_id"`
	// ReturnedAt is when its credit or money was given back.
	ReturnedAt *time.Time `json:"returned_at"`
	StartsAt   time.Time  `json:"starts_at"`
	EndsAt     *time.Time `json:"ends_at"`
	Status     Status     `json:"status"`
	Notes      string     `json:"notes"`
	CreatedAt  time.Time  `json:"created_at"`
	UpdatedAt  time.Time  `json:"updated_at"`

	WalkIn bool `json:"walk_in"`
	// CancelledLate means that it was cancelled after the deadline, and that the studio has not forgiven that.
	CancelledLate bool `json:"cancelled_late"`
	// FeeOrderID is the fee for cancelling late or for not coming, unless that was waived.
	FeeOrderID *uuid.UUID `json:"fee_order_id"`
	// Rescheduled means that the studio has changed its class, so that it is free to cancel until the start.
	Rescheduled bool `json:"-"`
	// Imported means that it was made in another system. It gets no messages.
	Imported bool `json:"-"`
	// Revision counts the changes that a calendar has to know of.
	Revision int `json:"-"`
}

// ErrNotFound means that there is no such booking, or that the actor may not see it.
var ErrNotFound = fault.New(fault.NotFound, "Appointment not found")

var rows = audit.Rows[Booking]{
	Entity: "booking", Missing: ErrNotFound,
	IDs: func(b *Booking) (uuid.UUID, uuid.UUID) { return b.ID, postgres.IDOf(b.CustomerID) },
}

// Changes is a partial update of a Booking.
type Changes struct {
	StartsAt patch.Field[time.Time]  `json:"starts_at,omitempty"`
	EndsAt   patch.Field[*time.Time] `json:"ends_at,omitempty"`
	Status   patch.Field[Status]     `json:"status,omitempty"`
	Notes    patch.Field[string]     `json:"notes,omitempty"`

	OutletID, ServiceID, StaffID, ClassID patch.Field[*uuid.UUID] `json:"-"`
	// Late says that a cancellation, if this is one, comes after the deadline.
	Late bool `json:"-"`
}

// MovedFrom reports whether the booking is for another class, service or time than it was.
func (b *Booking) MovedFrom(before *Booking) bool {
	return postgres.IDOf(b.ClassID) != postgres.IDOf(before.ClassID) ||
		postgres.IDOf(b.ServiceID) != postgres.IDOf(before.ServiceID) ||
		!b.StartsAt.Equal(before.StartsAt)
}

// DiffersFrom reports whether the attendee would come to something else, at another time or at another place.
func (b *Booking) DiffersFrom(before *Booking) bool {
	return b.MovedFrom(before) || !b.End().Equal(before.End()) ||
		postgres.IDOf(b.OutletID) != postgres.IDOf(before.OutletID)
}

// End returns when the booking ends, or its start if nobody has said.
func (b *Booking) End() time.Time { return *cmp.Or(b.EndsAt, &b.StartsAt) }

// place returns the class in which the booking takes a place, or uuid.Nil. Who has not come leaves it to a walk-in.
func (b *Booking) place() uuid.UUID {
	if b.Status == Cancelled || b.Status == NoShow {
		return uuid.Nil
	}
	return postgres.IDOf(b.ClassID)
}

func (c Changes) apply(tx *postgres.Tx, b *Booking) error {
	before := *b
	c.StartsAt.Apply(&b.StartsAt)
	c.EndsAt.Apply(&b.EndsAt)
	c.OutletID.Apply(&b.OutletID)
	c.ServiceID.Apply(&b.ServiceID)
	c.StaffID.Apply(&b.StaffID)
	c.ClassID.Apply(&b.ClassID)
	err := fault.First(
		patch.Parse(c.Status, &b.Status, text.OneOf("status", Booked, CheckedIn, Completed, Cancelled, NoShow)),
		patch.Parse(c.Notes, &b.Notes, text.Block("notes", 5000)),
	)
	if err != nil {
		return err
	}
	if b.Status != before.Status {
		b.CancelledLate = b.Status == Cancelled && c.Late
	}
	b.Rescheduled = b.Rescheduled && !b.MovedFrom(&before)
	reinstated := before.Status == Cancelled && b.Status != Cancelled
	if b.MovedFrom(&before) || reinstated || b.place() != uuid.Nil && before.place() == uuid.Nil {
		if err := lockClasses(tx, before.ClassID, b.ClassID); err != nil {
			return err
		}
		if err := b.join(tx); err != nil {
			return err
		}
		if !b.StartsAt.IsZero() {
			if err := b.CheckAge(tx); err != nil {
				return err
			}
		}
	}
	switch {
	case b.StartsAt.IsZero():
		return fault.Field("starts_at", "starts_at is required")
	case b.EndsAt != nil && b.EndsAt.Before(b.StartsAt):
		return fault.Field("ends_at", "ends_at must not be before starts_at")
	}
	return nil
}

// Get returns a booking.
func Get(tx *postgres.Tx, id uuid.UUID) (*Booking, error) { return rows.Get(tx, id) }

// Lock returns a booking, with its attendee locked.
func Lock(tx *postgres.Tx, id uuid.UUID) (*Booking, error) { return customer.LockOwned(tx, rows, id) }

// OfOrder is Lock for the booking that an order pays for.
func OfOrder(tx *postgres.Tx, orderID uuid.UUID) (*Booking, error) {
	b, err := postgres.One[Booking](tx.Where("order_id = ?", orderID), ErrNotFound)
	if err != nil {
		return nil, err
	}
	return Lock(tx, b.ID)
}

// Save stores the changes made to a locked booking, and audits them under verb.
func Save(tx *postgres.Tx, b *Booking, verb string) error { return rows.Save(tx, b, verb) }

// Create makes a booking, and lets cover pay for it before it is stored.
func Create(tx *postgres.Tx, customerID uuid.UUID, changes Changes, cover func(*Booking) error) (*Booking, error) {
	b := &Booking{ID: postgres.NewID(), CustomerID: &customerID, Status: Booked}
	if err := changes.apply(tx, b); err != nil {
		return nil, err
	}
	if b.Status == Booked || b.Status == CheckedIn {
		if err := CheckWaiver(tx, customerID); err != nil {
			return nil, err
		}
	}
	if err := cover(b); err != nil {
		return nil, err
	}
	if err := rows.Create(tx, b); err != nil {
		return nil, err
	}
	return b, followUp(tx, &Booking{}, b)
}

// Update changes a booking, and audits that under its new status if it has one. It leaves what the
// booking was paid with alone: requests go through package checkout.
func Update(tx *postgres.Tx, id uuid.UUID, changes Changes) (*Booking, error) {
	return change(tx, id, func(b *Booking) error { return changes.apply(tx, b) })
}

// Follow gives a booking the time, the place, the service and the instructor that its class has now.
func Follow(tx *postgres.Tx, id uuid.UUID, class *catalog.Class) (*Booking, error) {
	return change(tx, id, func(b *Booking) error {
		before := *b
		b.copyClass(class)
		b.Rescheduled = b.Rescheduled || b.DiffersFrom(&before)
		return nil
	})
}

func change(tx *postgres.Tx, id uuid.UUID, edit func(*Booking) error) (*Booking, error) {
	b, err := Lock(tx, id)
	if err != nil {
		return nil, err
	}
	before := *b
	if err := edit(b); err != nil {
		return nil, err
	}
	return b, b.store(tx, &before)
}

// store saves a changed booking, and settles what depends on it.
func (b *Booking) store(tx *postgres.Tx, before *Booking) error {
	verb := "updated"
	if b.Status != before.Status {
		verb = string(b.Status)
	} else if b.MovedFrom(before) {
		verb = "moved"
	}
	if b.Status != before.Status || b.DiffersFrom(before) {
		b.Revision++
	}
	b.UpdatedAt = tx.Now
	if err := Save(tx, b, verb); err != nil {
		return err
	}
	return followUp(tx, before, b)
}

// followUp keeps the reminder and the waiting lists in step with a booking. A new one has an empty before.
func followUp(tx *postgres.Tx, before, b *Booking) error {
	return tx.AsSystem(func() error {
		if err := replanReminder(tx, before, b); err != nil {
			return fmt.Errorf("plan the reminder: %w", err)
		}
		left, taken := before.place(), b.place()
		if left == taken {
			return nil
		}
		if taken != uuid.Nil {
			if err := stopWaiting(tx, b); err != nil {
				return fmt.Errorf("take the attendee off the waiting list: %w", err)
			}
		}
		if left == uuid.Nil {
			return nil
		}
		return OfferPlaces(tx, left)
	})
}

// upcoming returns, soonest first, those of a query's bookings that are still to happen: they lie
// ahead, or they are today's and nobody has closed them.
func upcoming(tx *postgres.Tx, query *gorm.DB) ([]Booking, error) {
	const limit = 1000 // a daily booking for two years fits
	o, err := org.Current(tx)
	if err != nil {
		return nil, err
	}
	startOfToday := o.Day(tx.Now).Start(o.Zone())
	return postgres.All[Booking](query.Order("starts_at, id").Limit(limit).Where(
		"(status = 'booked' AND starts_at >= ? OR status IN ('checked_in', 'completed') AND starts_at > ?)",
		startOfToday, tx.Now))
}

// UpcomingOfFamily returns the upcoming bookings of the acting customer and their dependents.
func UpcomingOfFamily(tx *postgres.Tx) ([]Booking, error) {
	return upcoming(tx, tx.Where("customer_id = ANY (array(SELECT actor_dependents()) || actor_id())"))
}

// Cancel cancels a booking that is still to happen. Cancelling it again changes nothing. Like
// Update, it gives nothing back.
func Cancel(tx *postgres.Tx, id uuid.UUID, late bool) (*Booking, error) {
	b, err := rows.Lock(tx, id)
	if err != nil || b.Status == Cancelled {
		return b, err
	}
	open, err := upcoming(tx, tx.Where("id = ?", id))
	if err != nil {
		return nil, fmt.Errorf("check that the booking is upcoming: %w", err)
	}
	if len(open) == 0 {
		return nil, fault.New(fault.Blocked, "Only upcoming appointments can be cancelled")
	}
	return Update(tx, id, Changes{Status: patch.To(Cancelled), Late: late})
}

// ErrUpcoming refuses the erasure of someone who has a booking ahead.
var ErrUpcoming = fault.New(fault.Blocked, "Cannot delete with upcoming appointments")

func blockErasure(tx *postgres.Tx, customerID uuid.UUID) error {
	bookings, err := upcoming(tx, tx.Where("customer_id = ?", customerID))
	if err != nil {
		return err
	}
	if len(bookings) > 0 {
		return ErrUpcoming
	}
	return nil
}
