package booking

import (
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/people/note"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// RosterEntry is one booking as its instructor sees it, which is all that instructors see of customers.
// It has the booking's ID.
type RosterEntry struct {
	ID         uuid.UUID  `json:"-"`
	ClassID    *uuid.UUID `json:"-"`
	StartsAt   time.Time  `json:"starts_at"`
	Name       string     `json:"name"`
	Status     Status     `json:"status"`
	InjuryFlag bool       `json:"injury_flag"`
	WalkIn     bool       `json:"-"`
	Member     bool       `json:"-"`
	Notes      []string   `json:"notes" gorm:"-" doc:"Those meant for instructors, pinned ones first"`
}

// TableName implements GORM's Tabler.
func (RosterEntry) TableName() string { return "roster" }

// WithRosterNotes fills in the notes of entries that were read as the actor.
func WithRosterNotes(tx *postgres.Tx, entries []RosterEntry) ([]RosterEntry, error) {
	byID, ids := map[uuid.UUID]*RosterEntry{}, postgres.Array[uuid.UUID]{}
	for i := range entries {
		entries[i].Notes = []string{}
		byID[entries[i].ID] = &entries[i]
		ids = append(ids, entries[i].ID)
	}
	// Instructors can read neither the notes nor the keys that seal them.
	return entries, tx.AsSystem(func() error {
		found, err := postgres.All[struct {
			BookingID uuid.UUID
			note.Note
		}](tx.Raw(`
			SELECT b.id AS booking_id, n.body FROM bookings b JOIN notes n USING (org_id, customer_id)
			WHERE b.id = ANY (?) AND n.visibility = ?
			ORDER BY n.pinned DESC, n.id DESC`, ids, note.InstructorVisible))
		if err != nil {
			return fmt.Errorf("read the notes: %w", err)
		}
		for _, row := range found {
			if err := note.Open(tx, &row.Note); err != nil {
				return fmt.Errorf("open a note: %w", err)
			}
			entry := byID[row.BookingID]
			entry.Notes = append(entry.Notes, row.Body)
		}
		return nil
	})
}
