package timetable

import (
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

// weeksAhead is for how many weeks, with the present one, an open-ended series has classes. sweep_work.sql goes by it.
const weeksAhead = 26

// A calendar is what the days of a series depend on.
type calendar struct {
	zone     *time.Location
	now      time.Time
	holidays []Holiday
}

func (c calendar) day(moment time.Time) date.Date { return date.Of(moment.In(c.zone)) }

func (c calendar) today() date.Date { return c.day(c.now) }

func (c calendar) isHoliday(day date.Date, outletID *uuid.UUID) bool {
	return slices.ContainsFunc(c.holidays, func(h Holiday) bool { return h.covers(day, outletID) })
}

// horizon returns the Monday up to which a series has to be planned.
func (c calendar) horizon(s *Series) date.Date {
	if s.EndsOn != "" {
		return max(s.PlannedUntil, s.EndsOn.Monday().AddDays(7))
	}
	return max(s.PlannedUntil, max(c.today(), s.StartsOn).Monday().AddDays(7*weeksAhead))
}

// weeks returns the Mondays of the series's planned weeks that are not over.
func (c calendar) weeks(s *Series) (mondays []date.Date) {
	for week := max(c.today(), s.StartsOn).Monday(); week < s.PlannedUntil; week = week.AddDays(7) {
		mondays = append(mondays, week)
	}
	return mondays
}

// has reports whether the series calls for a class in a week.
func (c calendar) has(s *Series, week date.Date) bool {
	day := s.dayIn(week)
	return week < s.PlannedUntil && s.spans(day) && !c.isHoliday(day, s.OutletID)
}

// at returns a time of day such as 18:00 on a day, by the clocks of that day. One that the change to summer time skips
// is an hour later.
func (c calendar) at(day date.Date, clock string) time.Time {
	moment, _ := time.ParseInLocation(time.DateOnly+clockLayout, string(day)+clock, c.zone) // both have been checked
	return moment
}

// classIn returns the class that a series has in a week.
func (c calendar) classIn(s *Series, week date.Date) *catalog.Class {
	start := c.at(s.dayIn(week), s.StartTime)
	return &catalog.Class{
		ID: postgres.NewID(), SeriesID: &s.ID, SeriesWeek: week,
		ServiceID: s.ServiceID, OutletID: s.OutletID, InstructorID: s.InstructorID, Capacity: s.Capacity,
		StartsAt: start, EndsAt: start.Add(time.Duration(s.Minutes) * time.Minute),
	}
}

// fill adds the classes ahead that a series has come to call for. A week for which it had a class before is left alone,
// so one that was removed by hand stays away.
func (c calendar) fill(tx *postgres.Tx, s *Series, had func(week date.Date) bool) error {
	filled, err := postgres.Values[date.Date](tx.Raw(
		"SELECT series_week FROM classes WHERE series_id = ? AND series_week >= ?", s.ID, c.today().Monday()))
	if err != nil {
		return fmt.Errorf("list the series's weeks: %w", err)
	}
	for _, week := range c.weeks(s) {
		if !c.has(s, week) || had(week) || slices.Contains(filled, week) {
			continue
		}
		if class := c.classIn(s, week); class.StartsAt.After(c.now) {
			if err := catalog.AddClass(tx, class); err != nil {
				return fmt.Errorf("add a class: %w", err)
			}
		}
	}
	return nil
}
