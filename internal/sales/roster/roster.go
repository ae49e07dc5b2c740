// Package roster holds all that instructors see of customers: who is in their own classes and appointments.
package roster

import (
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/people/note"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
)

// Entry is one booking as its instructor sees it. It has the booking's ID.
type Entry struct {
	ID         uuid.UUID      `json:"-"`
	ClassID    *uuid.UUID     `json:"-"`
	StartsAt   time.Time      `json:"starts_at"`
	Name       string         `json:"name"`
	Status     booking.Status `json:"status"`
	InjuryFlag bool           `json:"injury_flag"`
	Notes      []string       `json:"notes" gorm:"-" doc:"Those meant for instructors, pinned ones first"`
}

// TableName implements GORM's Tabler.
func (Entry) TableName() string { return "roster" }

// WithNotes fills in the notes of entries that were read as the actor.
func WithNotes(tx *postgres.Tx, entries []Entry) ([]Entry, error) {
	byID, ids := map[uuid.UUID]*Entry{}, postgres.Array[uuid.UUID]{}
	for i := range entries {
		entries[i].Notes = []string{}
		byID[entries[i].ID], ids = &entries[i], append(ids, entries[i].ID)
	}
	// Instructors can read neither the notes nor the keys that seal them.
	return entries, tx.AsSystem(func() error {
		found, err := postgres.All[struct {
			BookingID uuid.UUID
			note.Note
		}](tx.Raw(`SELECT b.id AS booking_id, n.body FROM bookings b JOIN notes n USING (org_id, customer_id)
			WHERE b.id = ANY (?) AND n.visibility = ? ORDER BY n.pinned DESC, n.id DESC`, ids, note.InstructorVisible))
		for i := 0; i < len(found) && err == nil; i++ {
			err = note.Open(tx, &found[i].Note)
			entry := byID[found[i].BookingID]
			entry.Notes = append(entry.Notes, found[i].Body)
		}
		return err
	})
}
