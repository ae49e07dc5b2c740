package booking

import (
	"cmp"
	"fmt"
	"strings"

	ics "github.com/arran4/golang-ical"
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/i18n"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Attachment is the calendar entry of a booking.
const Attachment message.AttachmentKind = "booking"

// Labels are what a booking is for, and where. Either may be empty.
type Labels struct{ Service, Outlet string }

// LabelsOf returns the names of a service and an outlet.
func LabelsOf(tx *postgres.Tx, serviceID, outletID *uuid.UUID) (*Labels, error) {
	return postgres.One[Labels](tx.Raw(`
		SELECT coalesce((SELECT name FROM services WHERE id = ?), '') AS service,
			coalesce((SELECT name FROM outlets WHERE id = ?), '') AS outlet`, serviceID, outletID), postgres.ErrNoRow)
}

// Title returns the service, or else the word for an appointment.
func (l Labels) Title(language text.Language) string {
	return cmp.Or(l.Service, i18n.Pages.Text(language, "Appointment"))
}

// Attach is the message.Attacher of a booking's calendar entry. All of a booking's entries have one UID and a rising
// SEQUENCE, so that a calendar can replace the entry that it has.
func Attach(tx *postgres.Tx, id uuid.UUID, language text.Language) (message.File, error) {
	b, err := Get(tx, id)
	if err != nil {
		return message.File{}, err
	}
	o, err := org.Current(tx)
	if err != nil {
		return message.File{}, fmt.Errorf("read the organisation: %w", err)
	}
	labels, err := LabelsOf(tx, b.ServiceID, b.OutletID)
	if err != nil {
		return message.File{}, fmt.Errorf("read the names: %w", err)
	}
	method, status := ics.MethodPublish, ics.ObjectStatusConfirmed
	if b.Status == Cancelled {
		method, status = ics.MethodCancel, ics.ObjectStatusCancelled
	}
	calendar := ics.NewCalendar()
	calendar.SetProductId("-//Kith//Bookings//EN")
	calendar.SetMethod(method)
	event := calendar.AddEvent(b.ID.String())
	event.SetSequence(b.Revision)
	event.SetDtStampTime(b.UpdatedAt)
	event.SetStatus(status)
	event.SetStartAt(b.StartsAt)
	if b.End().After(b.StartsAt) {
		event.SetEndAt(b.End())
	}
	event.SetSummary(labels.Title(language))
	event.SetLocation(strings.TrimSuffix(o.Name+", "+labels.Outlet, ", "))
	if o.Support.Email != "" {
		event.SetOrganizer("mailto:" + o.Support.Email)
	}
	return message.File{
		Name: "booking.ics", ContentType: "text/calendar; method=" + string(method),
		Content: []byte(calendar.Serialize(ics.WithNewLineWindows)),
	}, nil
}
