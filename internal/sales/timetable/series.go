package timetable

import (
	"cmp"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

const (
	clockLayout = "15:04"
	maxMinutes  = 24 * 60
	// maxMonths is how far ahead a series can begin or end.
	maxMonths = 24
	// maxSeries is how many that have not ended an organisation can have.
	maxSeries = 2000
)

// Series is a class that takes place every week, at the same time on the organisation's clocks.
type Series struct {
	ID           uuid.UUID  `json:"-"`
	ServiceID    uuid.UUID  `json:"service_id"`
	OutletID     *uuid.UUID `json:"outlet_id"`
	InstructorID *uuid.UUID `json:"instructor_id"`
	Weekday      int        `json:"weekday" doc:"1 for Monday to 7 for Sunday"`
	StartTime    string     `json:"start_time" doc:"Such as 18:00, in the organisation's time zone"`
	Minutes      int        `json:"minutes"`
	Capacity     *int       `json:"capacity" doc:"Null for no limit"`
	StartsOn     date.Date  `json:"starts_on"`
	EndsOn       date.Date  `json:"ends_on" doc:"The last day that can have a class. Empty for no end"`
	PlannedUntil date.Date  `json:"planned_until" doc:"It has its classes for the days before this one"`
	CreatedAt    time.Time  `json:"created_at"`
	UpdatedAt    time.Time  `json:"updated_at"`
}

// TableName implements GORM's Tabler.
func (Series) TableName() string { return "class_series" }

func (s *Series) dayIn(week date.Date) date.Date { return week.AddDays(s.Weekday - 1) }

func (s *Series) spans(day date.Date) bool {
	return day >= s.StartsOn && (s.EndsOn == "" || day <= s.EndsOn)
}

var seriesRows = audit.Rows[Series]{
	Entity: "class_series", Missing: fault.New(fault.NotFound, "Series not found"),
	IDs: func(s *Series) (uuid.UUID, uuid.UUID) { return s.ID, uuid.Nil },
}

// SeriesChanges is a partial update of a Series. What it leaves out stays as each class has it.
type SeriesChanges struct {
	Weekday   patch.Field[int]    `json:"weekday,omitempty" doc:"1 for Monday to 7 for Sunday. By default that of starts_on"`
	StartTime patch.Field[string] `json:"start_time,omitempty"`
	Minutes   patch.Field[int]    `json:"minutes,omitempty"`
	Capacity  patch.Field[*int]   `json:"capacity,omitempty"`
	StartsOn  patch.Field[string] `json:"starts_on,omitempty" doc:"Today by default"`
	EndsOn    patch.Field[string] `json:"ends_on,omitempty"`
	From      string              `json:"from,omitempty" doc:"The day from which on its classes change. Today by default"`

	ServiceID, OutletID, InstructorID patch.Field[*uuid.UUID] `json:"-"`
}

func parseClock(given string) (string, error) {
	clock, err := time.Parse(clockLayout, given)
	if err != nil {
		return "", fault.Field("start_time", "start_time must be a time of day such as 18:00")
	}
	return clock.Format(clockLayout), nil
}

func parseDay(field string) func(string) (date.Date, error) {
	return func(given string) (date.Date, error) { return date.Parse(field, given) }
}

func (ch SeriesChanges) apply(s *Series, c calendar) error {
	ch.OutletID.Apply(&s.OutletID)
	ch.InstructorID.Apply(&s.InstructorID)
	if ch.ServiceID.Set {
		s.ServiceID = postgres.IDOf(ch.ServiceID.Value)
	}
	ch.StartTime.Apply(&s.StartTime)
	ch.Minutes.Apply(&s.Minutes)
	err := fault.First(
		patch.Parse(ch.Weekday, &s.Weekday, money.Between("weekday", 1, 7)),
		patch.Parse(patch.To(s.StartTime), &s.StartTime, parseClock),
		patch.Parse(patch.To(s.Minutes), &s.Minutes, money.Between("minutes", 1, maxMinutes)),
		patch.Parse(ch.Capacity, &s.Capacity, catalog.ParseCapacity),
		patch.Parse(ch.StartsOn, &s.StartsOn, parseDay("starts_on")),
		patch.Parse(ch.EndsOn, &s.EndsOn, parseDay("ends_on")),
	)
	if err != nil {
		return err
	}
	s.StartsOn = cmp.Or(s.StartsOn, c.today())
	s.Weekday = cmp.Or(s.Weekday, s.StartsOn.Weekday())
	switch latest := c.today().AddMonths(maxMonths); {
	case s.ServiceID == uuid.Nil:
		return fault.Field("service", "The relationship service is required")
	case s.StartsOn > latest:
		return fault.Field("starts_on", "starts_on must be at most %d months ahead", maxMonths)
	case s.EndsOn > latest:
		return fault.Field("ends_on", "ends_on must be at most %d months ahead", maxMonths)
	case s.EndsOn != "" && s.EndsOn < s.StartsOn:
		return errEndsEarly
	}
	s.PlannedUntil = c.horizon(s)
	return nil
}

var errEndsEarly = fault.Field("ends_on", "ends_on must not be before starts_on")

// GetSeries returns a series.
func GetSeries(tx *postgres.Tx, id uuid.UUID) (*Series, error) { return seriesRows.Get(tx, id) }

// CreateSeries adds a series with its classes: all of them, or those of the next 26 weeks if it has no end. It has none
// in the past or on holidays.
func CreateSeries(tx *postgres.Tx, changes SeriesChanges) (*Series, error) {
	s := &Series{ID: postgres.NewID()}
	return s, replan(tx, func(c calendar) error {
		if err := changes.apply(s, c); err != nil {
			return err
		}
		if s.EndsOn != "" && s.EndsOn < c.today() {
			return fault.Field("ends_on", "ends_on must not be in the past")
		}
		if err := catalog.CheckActive(tx, s.OutletID, s.InstructorID); err != nil {
			return err
		}
		running, err := SeriesFrom(c.today()).Count(tx)
		if err != nil {
			return fmt.Errorf("count the series: %w", err)
		}
		if running >= maxSeries {
			return fault.New(fault.Conflict, "A timetable holds at most %d series", maxSeries)
		}
		if err := seriesRows.Create(tx, s); err != nil {
			return err
		}
		return c.fill(tx, s, func(date.Date) bool { return false })
	})
}

// RemoveSeries deletes a series. Its coming classes are removed, or called off if they are booked. The others stay.
func (s Service) RemoveSeries(tx *postgres.Tx, id uuid.UUID) error {
	return replan(tx, func(calendar) error {
		if _, err := seriesRows.Lock(tx, id); err != nil {
			return err
		}
		if err := s.dropAll(tx, ComingIn(id, tx.Now)); err != nil {
			return err
		}
		err := tx.AsSystem(func() error {
			return tx.Exec("UPDATE classes SET series_id = NULL, series_week = NULL WHERE series_id = ?", id).Error
		})
		if err != nil {
			return fmt.Errorf("detach the classes: %w", err)
		}
		return seriesRows.Delete(tx, id)
	})
}

func (s Service) dropAll(tx *postgres.Tx, list postgres.List[catalog.Class]) error {
	classes, err := list.All(tx)
	if err != nil {
		return fmt.Errorf("list the classes: %w", err)
	}
	for _, class := range classes {
		if err := s.drop(tx, class.ID); err != nil {
			return err
		}
	}
	return nil
}

// ExtendDue plans further weeks for one batch of the open-ended series, and returns how many. It runs as the system.
func ExtendDue(tx *postgres.Tx) (extended int, err error) {
	const batch = 50
	err = replan(tx, func(c calendar) error {
		horizon := c.horizon(&Series{})
		due, err := postgres.All[Series](tx.Locked().Where("ends_on IS NULL AND planned_until < ?", horizon).
			Limit(batch))
		if err != nil {
			return fmt.Errorf("list the series: %w", err)
		}
		for _, s := range due {
			planned := s.PlannedUntil
			s.PlannedUntil = horizon
			if err := tx.Rewrite(&s); err != nil {
				return fmt.Errorf("save the series: %w", err)
			}
			if err := c.fill(tx, &s, func(week date.Date) bool { return week < planned }); err != nil {
				return err
			}
		}
		extended = len(due)
		return nil
	})
	return extended, err
}
