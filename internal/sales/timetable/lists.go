package timetable

import (
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

// SeriesFrom lists the series that have not ended before a day, in the order of the week.
func SeriesFrom(day date.Date) postgres.List[Series] {
	return postgres.Ordered[Series]("weekday, start_time, id").Where("ends_on IS NULL OR ends_on >= ?", day)
}

// HolidaysFrom lists the holidays that are not over before a day.
func HolidaysFrom(day date.Date) postgres.List[Holiday] {
	return postgres.Ordered[Holiday]("starts_on, id").Where("ends_on >= ?", day)
}

// ComingIn lists the classes of a series that start after a moment and have not been called off.
func ComingIn(seriesID uuid.UUID, moment time.Time) postgres.List[catalog.Class] {
	return postgres.Ordered[catalog.Class]("starts_at, id").
		Where("series_id = ? AND starts_at > ? AND cancelled_at IS NULL", seriesID, moment)
}

// Own lists the classes within a time that the actor teaches, or whose outlet they work at.
func Own(who actor.Actor, from, until time.Time) postgres.List[catalog.Class] {
	list := catalog.ClassesBetween(from, until)
	if who.Role == actor.Instructor {
		return list.Where("instructor_id = ?", who.ID)
	}
	if len(who.OutletIDs) > 0 {
		return list.Where("outlet_id IS NULL OR outlet_id = ANY (?)", postgres.Array[uuid.UUID](who.OutletIDs))
	}
	return list
}
