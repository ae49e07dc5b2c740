package catalog

import (
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const maxCapacity = 100_000

// Class is one session of a service, at which several customers can book a place.
type Class struct {
	ID           uuid.UUID  `json:"-"`
	ServiceID    uuid.UUID  `json:"service_id"`
	OutletID     *uuid.UUID `json:"outlet_id"`
	InstructorID *uuid.UUID `json:"instructor_id"`
	StartsAt     time.Time  `json:"starts_at"`
	EndsAt       time.Time  `json:"ends_at"`
	Capacity     *int       `json:"capacity" doc:"Null for no limit"`
	SeriesID     *uuid.UUID `json:"series_id"`
	// SeriesWeek is the Monday of the week that the class stands for in its series, wherever it has been moved.
	SeriesWeek  date.Date  `json:"-"`
	CancelledAt *time.Time `json:"cancelled_at"`
	CreatedAt   time.Time  `json:"created_at"`
	UpdatedAt   time.Time  `json:"updated_at"`
}

// ClassChanges is a partial update of a Class.
type ClassChanges struct {
	StartsAt  patch.Field[time.Time] `json:"starts_at,omitempty"`
	EndsAt    patch.Field[time.Time] `json:"ends_at,omitempty"`
	Capacity  patch.Field[*int]      `json:"capacity,omitempty"`
	Following bool                   `json:"following,omitempty" doc:"Changes the later classes of its series in the same way"`

	ServiceID, OutletID, InstructorID patch.Field[*uuid.UUID] `json:"-"`
}

// ErrCalledOff refuses what needs a class that takes place.
var ErrCalledOff = fault.New(fault.Conflict, "This class has been called off")

// ErrClassBooked refuses to remove a class that people expect.
var ErrClassBooked = fault.New(fault.Conflict, "A class that has bookings cannot be removed: call it off first")

// ParseCapacity accepts a number of places, or nil for no limit.
var ParseCapacity = between("capacity", 1, maxCapacity)

var classes = audit.Rows[Class]{
	Entity:   "class",
	Missing:  fault.New(fault.NotFound, "Class not found"),
	IDs:      func(c *Class) (uuid.UUID, uuid.UUID) { return c.ID, uuid.Nil },
	Refusals: postgres.Refusals{"bookings_class_exists": ErrClassBooked},
}

func (ch ClassChanges) apply(tx *postgres.Tx, c *Class) error {
	if c.CancelledAt != nil {
		return ErrCalledOff
	}
	// A class may keep an outlet or an instructor that was deactivated later.
	if err := CheckActive(tx, newly(ch.OutletID, c.OutletID), newly(ch.InstructorID, c.InstructorID)); err != nil {
		return err
	}
	ch.StartsAt.Apply(&c.StartsAt)
	ch.EndsAt.Apply(&c.EndsAt)
	ch.OutletID.Apply(&c.OutletID)
	ch.InstructorID.Apply(&c.InstructorID)
	if ch.ServiceID.Set {
		c.ServiceID = postgres.IDOf(ch.ServiceID.Value)
	}
	switch {
	case c.ServiceID == uuid.Nil:
		return fault.Field("service", "The relationship service is required")
	case c.StartsAt.IsZero():
		return fault.Field("starts_at", "starts_at is required")
	case !c.EndsAt.After(c.StartsAt):
		return fault.Field("ends_at", "ends_at is required, and must be after starts_at")
	}
	return patch.Parse(ch.Capacity, &c.Capacity, ParseCapacity)
}

// newly returns the ID that a change sets, unless it is the present one.
func newly(change patch.Field[*uuid.UUID], present *uuid.UUID) *uuid.UUID {
	if postgres.IDOf(change.Value) == postgres.IDOf(present) {
		return nil
	}
	return change.Value
}

// GetClass returns a class.
func GetClass(tx *postgres.Tx, id uuid.UUID) (*Class, error) { return classes.Get(tx, id) }

// LockClass returns a class, locked so that its places can be counted. Whoever may book may lock it.
func LockClass(tx *postgres.Tx, id uuid.UUID) (c *Class, err error) {
	err = tx.AsSystem(func() (err error) {
		c, err = classes.Lock(tx, id)
		return err
	})
	return c, err
}

// LockOwnClass is LockClass for those who may change the class.
func LockOwnClass(tx *postgres.Tx, id uuid.UUID) (*Class, error) { return classes.Lock(tx, id) }

// CreateClass adds a class.
func CreateClass(tx *postgres.Tx, changes ClassChanges) (*Class, error) {
	c := &Class{ID: postgres.NewID()}
	if err := changes.apply(tx, c); err != nil {
		return nil, err
	}
	return c, classes.Create(tx, c)
}

// AddClass stores a class of a series, whose values have been checked there.
func AddClass(tx *postgres.Tx, c *Class) error { return classes.Create(tx, c) }

// UpdateClass changes a class alone. Requests go through package timetable, which lets its bookings follow.
func UpdateClass(tx *postgres.Tx, id uuid.UUID, changes ClassChanges) (*Class, error) {
	return classes.Modify(tx, id, "updated", func(c *Class) error { return changes.apply(tx, c) })
}

// SaveClass stores the changes made to a locked class, and audits them under verb.
func SaveClass(tx *postgres.Tx, c *Class, verb string) error { return classes.Save(tx, c, verb) }

// DeleteClass removes a class that no booking refers to.
func DeleteClass(tx *postgres.Tx, id uuid.UUID) error { return classes.Delete(tx, id) }
