package booking

import (
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// ReminderWorkflow sleeps until an organisation's next reminder is due. It has one run for all bookings, with the
// organisation's ID, because a run for each would cost more than the bookings do.
var ReminderWorkflow = outbox.Workflow[outbox.Ref]{Name: "BookingReminders", Queue: outbox.Timely}

// replanReminder gives a booking whose time or status has changed its reminder, or takes that away. It runs as the
// system.
func replanReminder(tx *postgres.Tx, before, b *Booking) error {
	if b.Imported || before.Imported || b.Status == before.Status && b.StartsAt.Equal(before.StartsAt) {
		return nil
	}
	if before.Status != "" {
		if err := dropReminder(tx, b.ID); err != nil {
			return err
		}
	}
	settings, err := CurrentSettings(tx)
	if err != nil {
		return err
	}
	due := b.StartsAt.Add(-hours(settings.ReminderHours))
	if b.Status != Booked || settings.ReminderHours == 0 || !due.After(tx.Now) {
		return nil
	}
	if err := wakeReminders(tx, due, "reminder_planned"); err != nil {
		return err
	}
	return tx.Exec("INSERT INTO booking_reminders (booking_id, due_at) VALUES (?, ?)", b.ID, due).Error
}

// dropReminder also stops a reminder that is on its way, as it may be for hours while a provider is down.
func dropReminder(tx *postgres.Tx, bookingID uuid.UUID) error {
	dropped, err := postgres.All[struct {
		DueAt     *time.Time
		MessageID *uuid.UUID
	}](tx.Raw("DELETE FROM booking_reminders WHERE booking_id = ? RETURNING due_at, message_id", bookingID))
	if err != nil || len(dropped) == 0 {
		return err
	}
	if due := dropped[0].DueAt; due != nil {
		return wakeReminders(tx, *due, "reminder_dropped")
	}
	_, err = message.Drop(tx, postgres.IDOf(dropped[0].MessageID), message.Superseded)
	return err
}

// wakeReminders has the run set its timer anew, unless it wakes by then for another reminder. If a transaction beside
// this one takes that other away, the reconciler finds the run late and wakes it.
func wakeReminders(tx *postgres.Tx, due time.Time, cause string) error {
	covered, err := postgres.Value[bool](tx.Raw(
		"SELECT EXISTS (SELECT FROM booking_reminders WHERE due_at > ? AND due_at <= ?)", tx.Now, due))
	if err != nil || covered {
		return err
	}
	return ReminderWorkflow.SignalThat(tx, tx.Actor.OrgID, cause)
}

// replanAllReminders follows a change of the hours. Nobody is reminded twice, and a reminder whose new time has passed
// goes out at once if it was still to come.
func replanAllReminders(tx *postgres.Tx, hoursBefore int) error {
	if err := ReminderWorkflow.SignalThat(tx, tx.Actor.OrgID, "settings_changed"); err != nil {
		return err
	}
	if hoursBefore == 0 {
		return tx.Exec("DELETE FROM booking_reminders WHERE due_at IS NOT NULL").Error
	}
	return tx.Exec(`
		INSERT INTO booking_reminders AS planned (booking_id, due_at)
		SELECT id, greatest(starts_at - make_interval(hours => ?), ?) FROM bookings b
		WHERE status = 'booked' AND starts_at > ? AND NOT imported AND customer_id IS NOT NULL
			AND (starts_at > ? OR EXISTS (SELECT FROM booking_reminders r WHERE r.booking_id = b.id))
		ON CONFLICT (org_id, booking_id) DO UPDATE SET due_at = excluded.due_at WHERE planned.due_at IS NOT NULL`,
		hoursBefore, tx.Now, tx.Now, tx.Now.Add(hours(hoursBefore))).Error
}

// SendDueReminders has send queue the messages of one batch of the reminders that are due, and returns how many. Send
// returns the ID of its message, or uuid.Nil. It runs as the system.
func SendDueReminders(tx *postgres.Tx, send func(*Booking) (uuid.UUID, error)) (int, error) {
	const batch = 200
	due, err := postgres.All[Booking](tx.Raw(`
		SELECT b.* FROM booking_reminders r JOIN bookings b ON b.id = r.booking_id
		WHERE r.due_at <= ? ORDER BY r.due_at LIMIT ? FOR UPDATE OF r SKIP LOCKED`, tx.Now, batch))
	if err != nil {
		return 0, fmt.Errorf("list the reminders: %w", err)
	}
	if len(due) == 0 {
		return 0, nil
	}
	for i := range due {
		messageID, err := send(&due[i])
		if err != nil {
			return 0, fmt.Errorf("queue a reminder: %w", err)
		}
		err = tx.Exec("UPDATE booking_reminders SET due_at = NULL, message_id = ? WHERE booking_id = ?",
			postgres.NullID(messageID), due[i].ID).Error
		if err != nil {
			return 0, fmt.Errorf("mark a reminder: %w", err)
		}
	}
	return len(due), tx.Exec(`
		DELETE FROM booking_reminders r USING bookings b
		WHERE r.due_at IS NULL AND b.id = r.booking_id AND b.starts_at < ?`, tx.Now).Error
}

// NextReminder returns when the next reminder is due, or nil if none is planned. It runs as the system.
func NextReminder(tx *postgres.Tx) (*time.Time, error) {
	return postgres.Value[*time.Time](tx.Raw("SELECT min(due_at) FROM booking_reminders"))
}
