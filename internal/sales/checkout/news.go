package checkout

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/tenant/catalog"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// The type news names the message that says what has become of a booking.
type news string

const (
	bookingConfirmed news = "booking_confirmed"
	bookingReminder  news = "booking_reminder"
	bookingChanged   news = "booking_changed"
	bookingCancelled news = "booking_cancelled"
	bookingReleased  news = "booking_released" // it has lost what covered it
	classCalledOff   news = "class_called_off"
	placeGiven       news = "waiting_list_place"
)

// tellOfPlace tells an attendee of a place that they have. Like the others in this file, it runs as the system.
func (s *Service) tellOfPlace(tx *postgres.Tx, b *booking.Booking, what news) error {
	_, err := s.tellWithTerms(tx, b, what, message.Values{})
	return err
}

func (s *Service) tellOfChange(tx *postgres.Tx, b, before *booking.Booking) error {
	values := message.Values{}
	if !b.StartsAt.Equal(before.StartsAt) {
		o, err := org.Current(tx)
		if err != nil {
			return fmt.Errorf("read the organisation: %w", err)
		}
		values["note"], values["before"] = "moved_from", localTime(o, before.StartsAt)
	}
	_, err := s.tellWithTerms(tx, b, bookingChanged, values)
	return err
}

// tellWithTerms adds until when the booking is free to cancel, and the page on which that is done.
func (s *Service) tellWithTerms(
	tx *postgres.Tx, b *booking.Booking, what news, values message.Values,
) (uuid.UUID, error) {
	if wanted, err := isNews(tx, b, what); err != nil || !wanted {
		return uuid.Nil, err
	}
	o, err := org.Current(tx)
	if err != nil {
		return uuid.Nil, fmt.Errorf("read the organisation: %w", err)
	}
	atStake, err := AtStake(tx, b)
	if err != nil {
		return uuid.Nil, err
	}
	deadline, err := FreeUntil(tx, b)
	if err != nil {
		return uuid.Nil, err
	}
	switch {
	case !atStake || deadline.Equal(b.StartsAt):
		values["note"] += " free_until_start"
	case tx.Now.Before(deadline):
		values["note"] += " free_until"
		values["until"] = localTime(o, deadline)
	default:
		values["note"] += " no_longer_free"
	}
	values["link"] = s.BaseURL + "/portal/bookings?o=" + o.ID.String()
	return tell(tx, b, what, values)
}

// tellOfLoss tells an attendee that a booking is cancelled, and what has become of what they paid.
func tellOfLoss(tx *postgres.Tx, b *booking.Booking, why news) error {
	if wanted, err := isNews(tx, b, why); err != nil || !wanted {
		return err
	}
	note, err := outcomeOf(tx, b, why)
	if err != nil {
		return err
	}
	_, err = tell(tx, b, why, message.Values{"note": note})
	return err
}

// outcomeOf returns the names of the sentences that say what a cancelled booking has cost.
func outcomeOf(tx *postgres.Tx, b *booking.Booking, why news) (string, error) {
	switch {
	case b.CancelledLate && b.MembershipID != nil:
		limited, err := UsesUpClass(tx, b)
		var notes []string
		if limited {
			notes = append(notes, "class_used")
		}
		if b.FeeOrderID != nil {
			notes = append(notes, "fee")
		}
		return strings.Join(notes, " "), err
	case b.CancelledLate && returnable(b):
		return "nothing_back", nil
	case b.ReturnedAt == nil, why == bookingReleased: // a pass that was revoked gets no credit back
		return "", nil
	}
	return "no_cost", nil
}

// isNews reports whether the studio writes about a booking. Someone who has joined a waiting list has asked to hear.
func isNews(tx *postgres.Tx, b *booking.Booking, what news) (bool, error) {
	if b.Imported || b.WalkIn || b.CustomerID == nil || !b.StartsAt.After(tx.Now) {
		return false, nil
	}
	settings, err := booking.CurrentSettings(tx)
	if err != nil {
		return false, err
	}
	return settings.Messages || what == placeGiven || what == bookingReminder, nil
}

// tell queues a message about a booking, with its calendar entry, and returns its ID.
func tell(tx *postgres.Tx, b *booking.Booking, what news, values message.Values) (uuid.UUID, error) {
	draft := message.Draft{
		Template: string(what), Values: values, Attachments: []message.Attachment{{Kind: booking.Attachment, ID: b.ID}},
	}
	return tellOf(tx, *b.CustomerID, occasion{b.ServiceID, b.OutletID, b.StartsAt}, draft)
}

// tellWaiting tells those who were waiting for a class that it has been called off.
func tellWaiting(tx *postgres.Tx, class *catalog.Class, line []booking.WaitingEntry) error {
	if !class.StartsAt.After(tx.Now) {
		return nil
	}
	for _, e := range line {
		draft := message.Draft{Template: string(classCalledOff), Values: message.Values{"note": "list_closed"}}
		_, err := tellOf(tx, e.CustomerID, occasion{&class.ServiceID, class.OutletID, class.StartsAt}, draft)
		if err != nil {
			return fmt.Errorf("tell someone who was waiting: %w", err)
		}
	}
	return nil
}

// An occasion is what, where and when someone attends.
type occasion struct {
	serviceID, outletID *uuid.UUID
	start               time.Time
}

// tellOf returns uuid.Nil for someone who cannot be written to.
func tellOf(tx *postgres.Tx, attendeeID uuid.UUID, about occasion, draft message.Draft) (uuid.UUID, error) {
	o, err := org.Current(tx)
	if err != nil {
		return uuid.Nil, fmt.Errorf("read the organisation: %w", err)
	}
	attendee, err := customer.Get(tx, attendeeID)
	if err != nil {
		return uuid.Nil, fmt.Errorf("read the attendee: %w", err)
	}
	labels, err := booking.LabelsOf(tx, about.serviceID, about.outletID)
	if err != nil {
		return uuid.Nil, fmt.Errorf("read the names: %w", err)
	}
	draft.Until = about.start
	draft.Values["item"], draft.Values["time"] = labels.Title(attendee.Language), localTime(o, about.start)
	draft.Values["place"], draft.Values["attendee"] = cmp.Or(labels.Outlet, o.Name), attendee.DisplayName()
	id, err := message.Notify(tx, attendeeID, draft)
	if errors.Is(err, message.ErrNoAddress) {
		return uuid.Nil, nil
	}
	return id, err
}

func localTime(o *org.Organisation, moment time.Time) string {
	return moment.In(o.Zone()).Format(time.RFC3339)
}

// RemindOfBookings queues one batch of the reminders that are due, and returns how many.
func (s *Service) RemindOfBookings(tx *postgres.Tx) (count int, err error) {
	err = message.Together(tx, func() (err error) {
		count, err = booking.SendDueReminders(tx, func(b *booking.Booking) (uuid.UUID, error) {
			if b.Status != booking.Booked { // a process of the release before has changed it
				return uuid.Nil, nil
			}
			return s.tellWithTerms(tx, b, bookingReminder, message.Values{})
		})
		return err
	})
	return count, err
}

// NextBookingReminder says how long the run for the reminders may sleep.
func NextBookingReminder(tx *postgres.Tx) (Progress, error) {
	next, err := booking.NextReminder(tx)
	return until(tx, next), err
}
