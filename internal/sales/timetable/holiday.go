package timetable

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

const (
	maxHolidayDays = 366
	// maxHolidays is how many that are not over an organisation can have.
	maxHolidays = 1000
)

// Holiday is some days on which no series has a class. A single class can still be planned.
type Holiday struct {
	ID        uuid.UUID  `json:"-"`
	OutletID  *uuid.UUID `json:"outlet_id" doc:"Null for everywhere"`
	Name      string     `json:"name"`
	StartsOn  date.Date  `json:"starts_on"`
	EndsOn    date.Date  `json:"ends_on" doc:"Its last day"`
	CreatedAt time.Time  `json:"created_at"`
	UpdatedAt time.Time  `json:"updated_at"`
}

// Has reports whether a day is one of the holiday's.
func (h Holiday) Has(day date.Date) bool { return h.StartsOn <= day && day <= h.EndsOn }

func (h Holiday) covers(day date.Date, outletID *uuid.UUID) bool {
	return h.Has(day) && (h.OutletID == nil || *h.OutletID == postgres.IDOf(outletID))
}

var holidays = audit.Rows[Holiday]{
	Entity: "holiday", Missing: fault.New(fault.NotFound, "Holiday not found"),
	IDs: func(h *Holiday) (uuid.UUID, uuid.UUID) { return h.ID, uuid.Nil },
}

// HolidayDraft describes a new holiday.
type HolidayDraft struct {
	Name     string     `json:"name,omitempty"`
	StartsOn string     `json:"starts_on"`
	EndsOn   string     `json:"ends_on,omitempty" doc:"Its last day. By default it has only one"`
	OutletID *uuid.UUID `json:"-"`
}

func (d HolidayDraft) parse() (*Holiday, error) {
	h := &Holiday{ID: postgres.NewID(), OutletID: d.OutletID}
	err := fault.First(
		patch.Parse(patch.To(d.Name), &h.Name, text.Line("name", 200)),
		patch.Parse(patch.To(d.StartsOn), &h.StartsOn, parseDay("starts_on")),
		patch.Parse(patch.To(cmp.Or(d.EndsOn, d.StartsOn)), &h.EndsOn, parseDay("ends_on")),
	)
	switch {
	case err != nil:
		return nil, err
	case h.StartsOn == "":
		return nil, fault.Field("starts_on", "starts_on is required")
	case h.EndsOn < h.StartsOn:
		return nil, errEndsEarly
	case h.StartsOn.DaysUntil(h.EndsOn) >= maxHolidayDays:
		return nil, fault.Field("ends_on", "A holiday lasts at most %d days", maxHolidayDays)
	}
	return h, nil
}

// AddHoliday adds a holiday. The coming classes of series on its days are removed, or called off if they are booked.
func (s Service) AddHoliday(tx *postgres.Tx, draft HolidayDraft) (*Holiday, error) {
	h, err := draft.parse()
	if err != nil {
		return nil, err
	}
	return h, replan(tx, func(c calendar) error {
		if len(c.holidays) >= maxHolidays {
			return fault.New(fault.Conflict, "A timetable holds at most %d holidays", maxHolidays)
		}
		if err := holidays.Create(tx, h); err != nil {
			return err
		}
		hit := catalog.ClassesBetween(h.StartsOn.Start(c.zone), h.EndsOn.Start(c.zone).AddDate(0, 0, 1)).
			Where("series_id IS NOT NULL AND cancelled_at IS NULL AND starts_at > ?", tx.Now)
		if h.OutletID != nil {
			hit = hit.Where("outlet_id = ?", h.OutletID)
		}
		return s.dropAll(tx, hit)
	})
}

// RemoveHoliday deletes a holiday, and gives the series their coming classes on its days. What was cancelled stays so.
func RemoveHoliday(tx *postgres.Tx, id uuid.UUID) error {
	return replan(tx, func(before calendar) error {
		if err := holidays.Delete(tx, id); err != nil {
			return err
		}
		c := before
		c.holidays = slices.DeleteFunc(slices.Clone(c.holidays), func(h Holiday) bool { return h.ID == id })
		all, err := SeriesFrom(c.today()).All(tx)
		if err != nil {
			return fmt.Errorf("list the series: %w", err)
		}
		for _, s := range all {
			if err := c.fill(tx, &s, func(week date.Date) bool { return before.has(&s, week) }); err != nil {
				return err
			}
		}
		return nil
	})
}
