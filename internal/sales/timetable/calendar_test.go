package timetable

import (
	"slices"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/base/date"
)

func TestASeriesKeepsItsLocalTimeWhenTheClocksChange(t *testing.T) {
	c := calendar{zone: date.Zone("Europe/Zurich")}
	for _, week := range []struct {
		monday     date.Date
		clock, utc string
	}{
		{"2027-03-15", "09:00", "2027-03-21 08:00"},
		{"2027-03-22", "09:00", "2027-03-28 07:00"},
		{"2027-03-22", "02:30", "2027-03-28 01:30"}, // the clocks skip it, and it begins at 03:30
		{"2027-10-25", "09:00", "2027-10-31 08:00"},
	} {
		class := c.classIn(&Series{Weekday: 7, StartTime: week.clock, Minutes: 75}, week.monday)
		assert.Equal(t, week.utc, class.StartsAt.UTC().Format("2006-01-02 15:04"))
		assert.Equal(t, 75*time.Minute, class.EndsAt.Sub(class.StartsAt))
	}
}

func TestWhichWeeksHaveAClass(t *testing.T) {
	here, there := uuid.New(), uuid.New()
	c := calendar{zone: time.UTC, now: time.Date(2027, 1, 6, 12, 0, 0, 0, time.UTC), holidays: []Holiday{
		{StartsOn: "2027-01-19", EndsOn: "2027-01-19"},
		{StartsOn: "2027-01-25", EndsOn: "2027-01-31", OutletID: &there},
		{StartsOn: "2027-02-01", EndsOn: "2027-02-02", OutletID: &here},
	}}
	s := &Series{Weekday: 2, OutletID: &here, StartsOn: "2027-01-06", EndsOn: "2027-02-09"}
	s.PlannedUntil = c.horizon(s)
	assert.Equal(t, []date.Date{"2027-01-11", "2027-01-25", "2027-02-08"},
		slices.DeleteFunc(c.weeks(s), func(week date.Date) bool { return !c.has(s, week) }))

	s.EndsOn = ""
	s.PlannedUntil = c.horizon(s)
	assert.Len(t, c.weeks(s), weeksAhead)
}
