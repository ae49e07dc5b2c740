package timetable

import (
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

// ChangeSeries changes a series and its classes from a day on. Classes that it no longer calls for are removed, or
// called off if they are booked.
func (s Service) ChangeSeries(tx *postgres.Tx, id uuid.UUID, changes SeriesChanges) error {
	from, err := date.Parse("from", changes.From)
	if err != nil {
		return err
	}
	return replan(tx, func(c calendar) error {
		var before Series
		series, err := seriesRows.Modify(tx, id, "updated", func(series *Series) error {
			before = *series
			return changes.apply(series, c)
		})
		if err != nil {
			return err
		}
		if from > before.PlannedUntil {
			return fault.Field("from", "from must not be after %s, up to which the series is planned",
				before.PlannedUntil)
		}
		classes, err := ComingIn(id, tx.Now).All(tx)
		if err != nil {
			return fmt.Errorf("list the classes: %w", err)
		}
		for i := range classes {
			edit := classEdit{calendar: c, series: series, changes: changes, class: &classes[i]}
			if err := s.carryOut(tx, edit, before.dayIn(classes[i].SeriesWeek) >= from); err != nil {
				return err
			}
		}
		return c.fill(tx, series, func(week date.Date) bool {
			return c.has(&before, week) || before.spans(before.dayIn(week)) && series.dayIn(week) < from
		})
	})
}

// A classEdit is what a change of a series means for one of its classes.
type classEdit struct {
	calendar
	series  *Series
	changes SeriesChanges
	class   *catalog.Class
}

// start returns when the class begins afterwards. One that would move into the past stays where it is.
func (e classEdit) start() time.Time {
	day, clock := e.day(e.class.StartsAt), e.class.StartsAt.In(e.zone).Format(clockLayout)
	if e.changes.Weekday.Set {
		day = e.series.dayIn(e.class.SeriesWeek)
	}
	if e.changes.StartTime.Set {
		clock = e.series.StartTime
	}
	if start := e.at(day, clock); start.After(e.now) && (e.changes.Weekday.Set || e.changes.StartTime.Set) {
		return start
	}
	return e.class.StartsAt
}

func (e classEdit) classChanges() catalog.ClassChanges {
	start, length := e.start(), e.class.EndsAt.Sub(e.class.StartsAt)
	if e.changes.Minutes.Set {
		length = time.Duration(e.series.Minutes) * time.Minute
	}
	return catalog.ClassChanges{
		StartsAt: patch.To(start), EndsAt: patch.To(start.Add(length)), Capacity: e.changes.Capacity,
		ServiceID: e.changes.ServiceID, OutletID: e.changes.OutletID, InstructorID: e.changes.InstructorID,
	}
}

// carryOut drops a class or changes it. The first and the last day of a series hold also for classes that the change
// does not reach otherwise.
func (s Service) carryOut(tx *postgres.Tx, e classEdit, reached bool) error {
	ch, day := e.changes, e.day(e.class.StartsAt)
	if reached {
		day = e.day(e.start())
	}
	relocated := reached && (day != e.day(e.class.StartsAt) || ch.OutletID.Set)
	outside := (relocated || ch.StartsOn.Set || ch.EndsOn.Set) && !e.series.spans(day)
	if outside || relocated && e.isHoliday(day, e.series.OutletID) {
		return s.drop(tx, e.class.ID)
	}
	concerned := ch.Weekday.Set || ch.StartTime.Set || ch.Minutes.Set || ch.Capacity.Set ||
		ch.ServiceID.Set || ch.OutletID.Set || ch.InstructorID.Set
	if !reached || !concerned {
		return nil
	}
	return s.ChangeClass(tx, e.class.ID, e.classChanges())
}

// changeFollowing changes a class, and in the same way all that follow it in its series.
func (s Service) changeFollowing(tx *postgres.Tx, classID uuid.UUID, changes catalog.ClassChanges) error {
	return replan(tx, func(c calendar) error {
		class, err := catalog.GetClass(tx, classID)
		if err != nil {
			return err
		}
		if class.SeriesID == nil || class.SeriesWeek == "" || !class.StartsAt.After(tx.Now) {
			return fault.New(fault.Conflict, "Only a coming class of a series has others that follow it")
		}
		following, err := c.asSeries(class, changes)
		if err != nil {
			return err
		}
		return s.ChangeSeries(tx, *class.SeriesID, following)
	})
}

// asSeries returns the changes to a series that give one of its classes what differs in changes.
func (c calendar) asSeries(class *catalog.Class, changes catalog.ClassChanges) (SeriesChanges, error) {
	start, end := class.StartsAt, class.EndsAt
	changes.StartsAt.Apply(&start)
	changes.EndsAt.Apply(&end)
	day, clock := c.day(start), start.In(c.zone).Format(clockLayout)
	otherDay := day != c.day(class.StartsAt)
	switch {
	case !end.After(start) || end.Sub(start) > maxMinutes*time.Minute:
		return SeriesChanges{}, fault.Field("ends_at", "ends_at must be after the start, by at most a day")
	case !start.After(c.now), otherDay && day.Monday() != class.SeriesWeek:
		return SeriesChanges{}, fault.Field("starts_at", "A series can move only to a coming time of the same week")
	}
	other := func(change patch.Field[*uuid.UUID], present *uuid.UUID) patch.Field[*uuid.UUID] {
		change.Set = change.Set && postgres.IDOf(change.Value) != postgres.IDOf(present)
		return change
	}
	length, capacity := end.Sub(start), changes.Capacity
	capacity.Set = capacity.Set && places(&catalog.Class{Capacity: capacity.Value}) != places(class)
	return SeriesChanges{
		From:         string(class.SeriesWeek),
		Weekday:      patch.Field[int]{Set: otherDay, Value: day.Weekday()},
		StartTime:    patch.Field[string]{Set: clock != class.StartsAt.In(c.zone).Format(clockLayout), Value: clock},
		Minutes:      patch.Field[int]{Set: length != class.EndsAt.Sub(class.StartsAt), Value: int(length.Minutes())},
		Capacity:     capacity,
		ServiceID:    other(changes.ServiceID, &class.ServiceID),
		OutletID:     other(changes.OutletID, class.OutletID),
		InstructorID: other(changes.InstructorID, class.InstructorID),
	}, nil
}
