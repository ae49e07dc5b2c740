package timetable

import (
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/catalog"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// A Warning is something about a class that is allowed, but rarely meant.
type Warning string

// The warnings.
const (
	InstructorBusy Warning = "instructor_busy" // with another class or an appointment
	InThePast      Warning = "in_the_past"     // when it was last changed
	OnHoliday      Warning = "on_holiday"
	NotBookable    Warning = "not_bookable" // its service, outlet or instructor has been deactivated
)

// Occupancy is how full a class is.
type Occupancy struct {
	Booked  int  `json:"booked" doc:"How many places are taken"`
	Waiting int  `json:"waiting" doc:"How many people are on its waiting list"`
	Full    bool `json:"full" doc:"No place is free, or the free ones are held for the waiting list"`
}

// Standing is how full a class is, and what may be wrong with it.
type Standing struct {
	Occupancy
	Warnings []Warning `json:"warnings" doc:"instructor_busy, in_the_past, on_holiday or not_bookable"`
}

func idsOf(classes []catalog.Class) postgres.Array[uuid.UUID] {
	ids := make(postgres.Array[uuid.UUID], len(classes))
	for i := range classes {
		ids[i] = classes[i].ID
	}
	return ids
}

// Occupancies returns that of each of some classes that the actor has read, by its ID.
func Occupancies(tx *postgres.Tx, classes []catalog.Class) (map[uuid.UUID]Occupancy, error) {
	byID := make(map[uuid.UUID]Occupancy, len(classes))
	return byID, tx.AsSystem(func() error {
		rows, err := postgres.All[struct {
			ID uuid.UUID
			Occupancy
		}](tx.Raw(`
			SELECT k.id, booked, waiting, coalesce(booked + held >= k.capacity, false) AS full
			FROM classes k, LATERAL (
				SELECT count(*) AS booked FROM bookings
				WHERE class_id = k.id AND status NOT IN ('cancelled', 'no_show')) places, LATERAL (
				SELECT count(*) AS waiting, count(*) FILTER (WHERE offered_at IS NOT NULL AND closes_at > ?) AS held
				FROM waiting_entries WHERE class_id = k.id AND status = 'waiting') line
			WHERE k.id = ANY (?)`, tx.Now, idsOf(classes)))
		if err != nil {
			return fmt.Errorf("count the places: %w", err)
		}
		for _, row := range rows {
			byID[row.ID] = row.Occupancy
		}
		return nil
	})
}

// The lower bounds on starts_at let an index find what overlaps. Nothing is expected to last longer.
const warningsSQL = `
	SELECT k.id, warning FROM classes k, LATERAL (
		SELECT 'instructor_busy' AS warning WHERE k.instructor_id IS NOT NULL AND (
			EXISTS (SELECT FROM classes o WHERE o.instructor_id = k.instructor_id AND o.id <> k.id
				AND o.starts_at > k.starts_at - interval '31 days' AND o.starts_at < k.ends_at
				AND o.ends_at > k.starts_at AND o.cancelled_at IS NULL)
			OR EXISTS (SELECT FROM bookings b WHERE b.staff_id = k.instructor_id AND b.class_id IS NULL
				AND b.starts_at > k.starts_at - interval '12 hours' AND b.starts_at < k.ends_at
				AND (b.ends_at > k.starts_at OR b.starts_at >= k.starts_at) AND b.status <> 'cancelled'))
		UNION ALL SELECT 'in_the_past' WHERE k.starts_at < k.updated_at
		UNION ALL SELECT 'on_holiday' WHERE EXISTS (SELECT FROM holidays h
			WHERE (k.starts_at AT TIME ZONE ?)::date BETWEEN h.starts_on AND h.ends_on
				AND (h.outlet_id IS NULL OR h.outlet_id = k.outlet_id))
		UNION ALL SELECT 'not_bookable' WHERE k.starts_at > ? AND (
			EXISTS (SELECT FROM services WHERE id = k.service_id AND NOT active)
			OR EXISTS (SELECT FROM outlets WHERE id = k.outlet_id AND NOT active)
			OR EXISTS (SELECT FROM staff WHERE id = k.instructor_id AND NOT active))) found
	WHERE k.id = ANY (?) AND k.cancelled_at IS NULL ORDER BY warning`

// Standings is Occupancies with the warnings.
func Standings(tx *postgres.Tx, classes []catalog.Class) (map[uuid.UUID]Standing, error) {
	o, err := org.Current(tx)
	if err != nil {
		return nil, fmt.Errorf("read the organisation: %w", err)
	}
	occupancies, err := Occupancies(tx, classes)
	if err != nil {
		return nil, err
	}
	byID := make(map[uuid.UUID]Standing, len(classes))
	for id, occupancy := range occupancies {
		byID[id] = Standing{Occupancy: occupancy, Warnings: []Warning{}}
	}
	return byID, tx.AsSystem(func() error {
		rows, err := postgres.All[struct {
			ID      uuid.UUID
			Warning Warning
		}](tx.Raw(warningsSQL, o.Timezone, tx.Now, idsOf(classes)))
		if err != nil {
			return fmt.Errorf("look for warnings: %w", err)
		}
		for _, row := range rows {
			s := byID[row.ID]
			s.Warnings = append(s.Warnings, row.Warning)
			byID[row.ID] = s
		}
		return nil
	})
}
