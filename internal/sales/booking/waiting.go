package booking

import (
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

// MaxWaiting is how many people can wait for one class.
const MaxWaiting = 200

// WaitingWorkflow gives a class's freed places to those who wait, and closes its list at the cut-off. A run has the
// class's ID.
var WaitingWorkflow = outbox.Workflow[outbox.Ref]{Name: "WaitingList", Queue: outbox.Timely}

var waitingTable = datamap.Table{
	Name:   "waiting_entries",
	Owner:  "customer_id = ? OR payer_id = ?",
	Export: datamap.Export{Section: "waiting_lists", Omit: []string{"customer_id", "payer_id", "offered_at", "turn"}},
	Erase:  []datamap.Erase{datamap.Delete(datamap.AnonymiseAppointments)},
	Merge:  mergeWaiting,
	Hide:   withdrawAll,
}

// WaitingStatus is where an entry of a waiting list stands.
type WaitingStatus string

// The statuses.
const (
	Waiting   WaitingStatus = "waiting"
	Placed    WaitingStatus = "booked"
	Withdrawn WaitingStatus = "withdrawn"
	Expired   WaitingStatus = "expired" // the list has closed, or the class was called off
)

// WaitingEntry is one customer's wish for a place in a full class. It changes only under the lock of that class.
type WaitingEntry struct {
	ID         uuid.UUID     `json:"-"`
	ClassID    uuid.UUID     `json:"class_id"`
	CustomerID uuid.UUID     `json:"-"`
	PayerID    uuid.UUID     `json:"-"`
	BookingID  *uuid.UUID    `json:"booking_id"`
	Turn       int           `json:"-"`
	Status     WaitingStatus `json:"status"`
	// ChargeCard lets the payer's saved method pay if nothing else does.
	ChargeCard bool `json:"charge_card"`
	// OfferedAt is set from when a place comes free until this entry has been tried. So long, the place is held.
	OfferedAt *time.Time `json:"-"`
	ClosesAt  time.Time  `json:"-"`
	CreatedAt time.Time  `json:"created_at"`
	UpdatedAt time.Time  `json:"updated_at"`
}

// ErrNotWaiting means that there is no such entry, or that the actor may not see it.
var ErrNotWaiting = fault.New(fault.NotFound, "Waiting list entry not found")

var entries = audit.Rows[WaitingEntry]{
	Entity: "waiting_entry", Missing: ErrNotWaiting,
	IDs: func(e *WaitingEntry) (uuid.UUID, uuid.UUID) { return e.ID, e.CustomerID },
	Refusals: postgres.Refusals{
		"waiting_entries_open": fault.New(fault.Conflict, "The attendee is already on this waiting list"),
	},
}

// GetWaiting returns an entry.
func GetWaiting(tx *postgres.Tx, id uuid.UUID) (*WaitingEntry, error) { return entries.Get(tx, id) }

// Position returns an entry's place in its line, from 1, and 0 for one that no longer waits.
func (e *WaitingEntry) Position(tx *postgres.Tx) (position int, err error) {
	if e.Status != Waiting {
		return 0, nil
	}
	err = tx.AsSystem(func() (err error) {
		position, err = postgres.Value[int](tx.Raw(
			"SELECT count(*) FROM waiting_entries WHERE class_id = ? AND status = 'waiting' AND turn <= ?",
			e.ClassID, e.Turn))
		return err
	})
	return position, err
}

// Cutoff returns when a class's waiting list closes.
func (s *Settings) Cutoff(class *catalog.Class) time.Time {
	return class.StartsAt.Add(-hours(s.WaitingCutoffHours))
}

// TakesNames reports whether someone can join the list of a class that is full.
func (s *Settings) TakesNames(class *catalog.Class, now time.Time) bool {
	return s.WaitingList && s.Cutoff(class).After(now)
}

// Wait puts an entry at the end of the list of a class that the caller has locked. It runs as the system.
func Wait(tx *postgres.Tx, class *catalog.Class, e *WaitingEntry) error {
	settings, err := CurrentSettings(tx)
	if err != nil {
		return err
	}
	e.ID, e.ClassID, e.Status, e.ClosesAt = postgres.NewID(), class.ID, Waiting, settings.Cutoff(class)
	switch err := CheckPlace(tx, class, e.CustomerID, uuid.Nil); {
	case err == nil:
		return fault.New(fault.Conflict, "This class has a free place: book it")
	case !errors.Is(err, ErrFull):
		return err
	case !settings.WaitingList:
		return fault.New(fault.Conflict, "Waiting lists are switched off")
	case !e.ClosesAt.After(tx.Now):
		return fault.New(fault.Conflict, "The waiting list of this class has closed")
	}
	line, err := postgres.One[struct{ Length, Last int }](tx.Raw(`
		SELECT count(*) FILTER (WHERE status = 'waiting') AS length, coalesce(max(turn), 0) AS last
		FROM waiting_entries WHERE class_id = ?`, class.ID), postgres.ErrNoRow)
	if err != nil {
		return fmt.Errorf("measure the waiting list: %w", err)
	}
	if line.Length >= MaxWaiting {
		return fault.New(fault.Conflict, "A waiting list holds at most %d people", MaxWaiting)
	}
	e.Turn = line.Last + 1
	held, err := HasRoom(tx, class)
	if err != nil {
		return fmt.Errorf("count the places: %w", err)
	}
	if held { // for those ahead, who may not be able to pay
		e.OfferedAt = &tx.Now
	}
	if err := entries.Create(tx, e); err != nil {
		return err
	}
	if line.Length > 0 && !held {
		return nil // the run is waiting for the same cut-off
	}
	return WaitingWorkflow.SignalThat(tx, class.ID, "joined")
}

// Withdraw takes an entry off its list. Doing that again changes nothing.
func Withdraw(tx *postgres.Tx, id uuid.UUID) error {
	e, err := entries.Get(tx, id)
	if err != nil {
		return err
	}
	class, err := catalog.LockClass(tx, e.ClassID)
	if err != nil {
		return fmt.Errorf("lock the class: %w", err)
	}
	if err := catalog.CheckOwnOutlet(tx, class.OutletID); err != nil {
		return err
	}
	if e, err = entries.Get(tx, id); err != nil {
		return err
	}
	if e.Status == Placed {
		return fault.New(fault.Conflict, "A place has been booked meanwhile: cancel the booking")
	}
	if e.Status != Waiting {
		return nil
	}
	return tx.AsSystem(func() error { return e.end(tx, Withdrawn) })
}

func (e *WaitingEntry) end(tx *postgres.Tx, status WaitingStatus) error {
	e.Status, e.OfferedAt = status, nil
	return entries.Save(tx, e, string(status))
}

// stopWaiting ends the entry of someone who has got a place, from the list or by themselves.
func stopWaiting(tx *postgres.Tx, b *Booking) error {
	own, err := WaitingFor(b.place()).Where("customer_id = ?", b.CustomerID).All(tx)
	if err != nil || len(own) == 0 {
		return err
	}
	own[0].BookingID = &b.ID
	return own[0].end(tx, Placed)
}

// OfferPlaces holds a class's free places for those who wait, until each of them has been tried. It runs as the system.
func OfferPlaces(tx *postgres.Tx, classID uuid.UUID) error {
	// Without the lock, someone could join the list of a class that only seems full, and miss this place.
	if _, err := catalog.LockClass(tx, classID); err != nil {
		return fmt.Errorf("lock the class: %w", err)
	}
	offered := tx.Exec(`
		UPDATE waiting_entries SET offered_at = ?
		WHERE class_id = ? AND status = 'waiting' AND offered_at IS NULL AND closes_at > ?`, tx.Now, classID, tx.Now)
	if offered.Error != nil || offered.RowsAffected == 0 {
		return offered.Error
	}
	return WaitingWorkflow.SignalThat(tx, classID, "place_freed")
}

// NextInLine returns the first entry for which a place is held, or ErrNotWaiting. It runs as the system.
func NextInLine(tx *postgres.Tx, classID uuid.UUID) (*WaitingEntry, error) {
	line := WaitingFor(classID).Where("offered_at IS NOT NULL AND closes_at > ?", tx.Now)
	return postgres.One[WaitingEntry](line(tx), ErrNotWaiting)
}

// PassOver stops holding a place for someone who cannot take it. They keep their turn for the next one.
func PassOver(tx *postgres.Tx, e *WaitingEntry) error {
	e.OfferedAt = nil
	return entries.Save(tx, e, "passed_over")
}

// EndOffers stops holding places in a locked class that is full again.
func EndOffers(tx *postgres.Tx, classID uuid.UUID) error {
	return tx.Exec("UPDATE waiting_entries SET offered_at = NULL WHERE class_id = ? AND status = 'waiting'",
		classID).Error
}

// CloseList ends the entries of a locked class, and returns them. It runs as the system.
func CloseList(tx *postgres.Tx, classID uuid.UUID) ([]WaitingEntry, error) {
	line, err := WaitingFor(classID).All(tx)
	if err != nil {
		return nil, fmt.Errorf("read the waiting list: %w", err)
	}
	for i := range line {
		if err := line[i].end(tx, Expired); err != nil {
			return nil, fmt.Errorf("end an entry: %w", err)
		}
	}
	return line, nil
}

// CloseListIfDue closes a class's list once its cut-off has come. It returns when the list next needs looking at, or
// nil if nobody waits. It runs as the system.
func CloseListIfDue(tx *postgres.Tx, classID uuid.UUID) (*time.Time, error) {
	if err := tx.Exec("SELECT FROM classes WHERE id = ? FOR NO KEY UPDATE", classID).Error; err != nil {
		return nil, fmt.Errorf("lock the class: %w", err)
	}
	list, err := postgres.One[struct{ ClosesAt, DueAt *time.Time }](tx.Raw(`
		SELECT min(closes_at) AS closes_at, min(least(offered_at, closes_at)) AS due_at
		FROM waiting_entries WHERE class_id = ? AND status = 'waiting'`, classID), postgres.ErrNoRow)
	if err != nil {
		return nil, fmt.Errorf("read the cut-off: %w", err)
	}
	if list.ClosesAt == nil || list.ClosesAt.After(tx.Now) {
		return list.DueAt, nil
	}
	_, err = CloseList(tx, classID)
	return nil, err
}

// MoveCutoff lets the list of a locked class follow its start. It runs as the system.
func MoveCutoff(tx *postgres.Tx, class *catalog.Class) error {
	settings, err := CurrentSettings(tx)
	if err != nil {
		return err
	}
	cutoff := settings.Cutoff(class)
	moved := tx.Exec(
		"UPDATE waiting_entries SET closes_at = ? WHERE class_id = ? AND status = 'waiting' AND closes_at <> ?",
		cutoff, class.ID, cutoff)
	if moved.Error != nil || moved.RowsAffected == 0 {
		return moved.Error
	}
	return WaitingWorkflow.SignalThat(tx, class.ID, "cutoff_moved")
}

func moveAllCutoffs(tx *postgres.Tx) error {
	classes, err := postgres.All[catalog.Class](tx.Locked().
		Where("id IN (SELECT class_id FROM waiting_entries WHERE status = 'waiting')").Order("id"))
	if err != nil {
		return fmt.Errorf("lock the classes that have a waiting list: %w", err)
	}
	for i := range classes {
		if err := MoveCutoff(tx, &classes[i]); err != nil {
			return fmt.Errorf("move a cut-off: %w", err)
		}
	}
	return nil
}

// withdrawAll keeps someone who is being erased from getting a place, or paying for one.
func withdrawAll(tx *postgres.Tx, customerID uuid.UUID) error {
	return tx.Exec(`
		UPDATE waiting_entries SET status = 'withdrawn', offered_at = NULL
		WHERE status = 'waiting' AND (customer_id = ? OR payer_id = ?)`, customerID, customerID).Error
}

// mergeWaiting keeps the earlier turn where both wait for one class, and none where one of them has a place.
func mergeWaiting(tx *postgres.Tx, table datamap.Table, source, target uuid.UUID) error {
	err := tx.Exec(`
		UPDATE waiting_entries e SET status = 'withdrawn', offered_at = NULL
		WHERE status = 'waiting' AND customer_id IN (?, ?) AND EXISTS (
			SELECT FROM waiting_entries earlier WHERE earlier.class_id = e.class_id AND earlier.turn < e.turn
				AND earlier.status = 'waiting' AND earlier.customer_id IN (?, ?)
			UNION ALL
			SELECT FROM bookings b WHERE b.class_id = e.class_id AND b.status <> 'cancelled' AND b.customer_id IN (?, ?))`,
		source, target, source, target, source, target).Error
	if err != nil {
		return err
	}
	if err := tx.Exec("UPDATE waiting_entries SET payer_id = ? WHERE payer_id = ?", target, source).Error; err != nil {
		return err
	}
	return datamap.Move(tx, table, source, target)
}
