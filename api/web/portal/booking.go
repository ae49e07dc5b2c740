package portal

import (
	"cmp"
	"errors"
	"maps"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/timetable"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

const (
	bookingHorizon = 28 * 24 * time.Hour
	maxClasses     = 500
)

// namesFor returns what the services, the outlets and the family are called.
func namesFor(tx *postgres.Tx, people []customer.Customer) (ui.Names, error) {
	services, err := ui.NamesOf(tx, catalog.ServiceList)
	if err != nil {
		return nil, err
	}
	outlets, err := ui.NamesOf(tx, catalog.OutletList)
	if err != nil {
		return nil, err
	}
	names := maps.Clone(services)
	maps.Copy(names, outlets)
	for _, person := range people {
		names[person.ID] = person.FullName()
	}
	return names, nil
}

func bookingItem(c *ui.Context, names ui.Names, b *booking.Booking) ui.Item {
	attendee := ui.When(postgres.IDOf(b.CustomerID) != c.Actor.ID, names.Of(b.CustomerID))
	return ui.Item{
		Title:  ui.Join(cmp.Or(names.Of(b.ServiceID), c.T("Appointment")), attendee),
		Detail: ui.Join(c.When(b.StartsAt), names.Of(b.OutletID)),
	}
}

const noBookings = "No bookings. Pick a class to get started."

func upcoming(c *ui.Context, tx *postgres.Tx, names ui.Names) (ui.Card, error) {
	bookings, err := booking.UpcomingOfFamily(tx)
	if err != nil {
		return ui.Card{}, err
	}
	list := ui.List{Empty: noBookings}
	for i := range bookings {
		b := &bookings[i]
		item := bookingItem(c, names, b)
		terms, err := effects.CancellationTerms(c, tx, b)
		if err != nil {
			return ui.Card{}, err
		}
		item.Detail = ui.Join(item.Detail, terms)
		cancel := effects.Button(c, "Cancel booking", b.ID, c.App.Checkout.CancelBooking)
		item.Forms = ui.Forms{cancel.Asking("Cancel this booking?")}
		list.Items = append(list.Items, item)
	}
	return ui.Section(c.T("Coming up"), list), nil
}

func showBookings(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	people, err := family(tx)
	if err != nil {
		return nil, err
	}
	names, err := namesFor(tx, people)
	if err != nil {
		return nil, err
	}
	offered, err := programmeOf(tx)
	if err != nil {
		return nil, err
	}
	book, err := bookingCard(c, tx, people, names, offered)
	if err != nil {
		return nil, err
	}
	waiting, err := waitingCard(c, tx, people, names, offered.waitable)
	if err != nil {
		return nil, err
	}
	waiver, err := waiverNotice(c, tx, people)
	if err != nil {
		return nil, err
	}
	next, err := upcoming(c, tx, names)
	if err != nil {
		return nil, err
	}
	bookings, pager, err := ui.Paged(c.Window("skip"), tx, booking.OfPeople(idsOf(people)))
	if err != nil {
		return nil, err
	}
	all := ui.List{Empty: noBookings, Pager: pager}
	for i := range bookings {
		item := bookingItem(c, names, &bookings[i])
		item.Aside = c.Word(bookings[i].Status)
		all.Items = append(all.Items, item)
	}
	messages, err := messageCard(c, tx, &people[0])
	return []ui.Block{waiver, book, next, waiting, ui.Section(c.T("All bookings"), all), messages}, err
}

// messageCard offers the choice of the messages that the studio sends. It is nil if there are none.
func messageCard(c *ui.Context, tx *postgres.Tx, me *customer.Customer) (ui.Block, error) {
	settings, err := booking.CurrentSettings(tx)
	if err != nil {
		return nil, err
	}
	updatesSent, remindersSent := settings.Messages || settings.WaitingList, settings.ReminderHours > 0
	wanted := map[customer.Topic]bool{}
	field := func(topic customer.Topic) form.Field {
		wanted[topic] = me.Preferences.Wants(topic)
		return form.Of(form.Check, string(topic))
	}
	f := &ui.Form{
		ID: "messages", Record: wanted, Edits: true, Limit: updates(c),
		Fields: []form.Field{
			field(customer.AppointmentUpdates).As("Confirmations, changes and cancellations").OnlyIf(updatesSent),
			field(customer.BookingReminders).As("A reminder before each booking").OnlyIf(remindersSent),
		},
		Do: ui.Patch(func(tx *postgres.Tx, choices map[customer.Topic]bool) error {
			return ui.ErrorOf(customer.UpdatePreferences(tx, me.ID, customer.PreferenceChanges{Notifications: choices}))
		}),
	}
	return ui.When[ui.Block](updatesSent || remindersSent, ui.Section(c.T("Messages"), f)), nil
}

type bookingInput struct {
	ClassID    uuid.UUID `json:"class_id"`
	CustomerID uuid.UUID `json:"customer_id"`
	effects.Choice
}

// waiverNotice is nil unless a waiver keeps one of the family from booking.
func waiverNotice(c *ui.Context, tx *postgres.Tx, people []customer.Customer) (block ui.Block, err error) {
	for _, person := range people {
		err := booking.CheckWaiver(tx, person.ID)
		if errors.Is(err, booking.ErrNoWaiver) {
			read := ui.Action{Label: c.T("Overview"), URL: prefix + "/home"}
			block = ui.Notice{Tone: ui.Warn, Text: c.Explain(err), Actions: []ui.Action{read}}
		} else if err != nil {
			return nil, err
		}
	}
	return block, nil
}

// A programme is the classes of the next weeks, and those of them that are full and have a waiting list.
type programme struct {
	bookable, waitable []catalog.Class
	occupancies        map[uuid.UUID]timetable.Occupancy
}

func programmeOf(tx *postgres.Tx) (o programme, err error) {
	classes, err := catalog.ClassesOnOffer(tx, tx.Now, tx.Now.Add(bookingHorizon), maxClasses)
	if err != nil {
		return programme{}, err
	}
	settings, err := booking.CurrentSettings(tx)
	if err != nil {
		return programme{}, err
	}
	if o.occupancies, err = timetable.Occupancies(tx, classes); err != nil {
		return programme{}, err
	}
	for _, class := range classes {
		if class.StartsAt.After(tx.Now) {
			o.bookable = append(o.bookable, class)
		}
		if o.occupancies[class.ID].Full && settings.TakesNames(&class, tx.Now) {
			o.waitable = append(o.waitable, class)
		}
	}
	return o, nil
}

// classField starts at the first class that is not full.
func classField(
	c *ui.Context, names ui.Names, classes []catalog.Class, occupancies map[uuid.UUID]timetable.Occupancy,
) form.Field {
	field, first := form.Of(form.Select, "class_id").As("Class").Must(), ""
	for _, class := range classes {
		full := occupancies[class.ID].Full
		label := ui.Join(c.When(class.StartsAt), names[class.ServiceID], names.Of(class.OutletID),
			ui.When(full, c.T("Full")))
		field.Options = append(field.Options, ui.Option{Value: class.ID.String(), Label: label})
		first = cmp.Or(first, ui.When(!full, class.ID.String()))
	}
	return field.With(cmp.Or(first, ui.FirstOf(field.Options)))
}

func attendeeField(people []customer.Customer) form.Field {
	field := form.Of(form.Select, "customer_id").As("Who is coming")
	for _, person := range people {
		field.Options = append(field.Options, ui.Option{Value: person.ID.String(), Label: person.FullName()})
	}
	return field.With(people[0].ID.String())
}

func bookingCard(
	c *ui.Context, tx *postgres.Tx, people []customer.Customer, names ui.Names, o programme,
) (ui.Card, error) {
	if len(o.bookable) == 0 {
		return ui.Card{Title: c.T("Book a class"), Text: c.T("No classes are planned for the next four weeks.")}, nil
	}
	tender, err := tenderFields(c, tx)
	if err != nil {
		return ui.Card{}, err
	}
	tender[0].Required = false
	tender[0].Note = ui.Join(c.T("Used only if no membership or pass covers the class."), c.T(tender[0].Hint))
	me := tx.Actor.ID
	f := &ui.Form{
		ID: "book", Submit: "Book now", Confirm: "Book this class?", Limit: purchases(c),
		Fields: append([]form.Field{classField(c, names, o.bookable, o.occupancies), attendeeField(people)}, tender...),
	}
	return ui.Section(c.T("Book a class"), effects.Form(c, f, func(tx *postgres.Tx, in bookingInput) error {
		reservation := checkout.Reservation{PayWith: checkout.Auto, PayerID: &me}
		reservation.ClassID, reservation.Payments = patch.To(&in.ClassID), in.Tenders()
		return ui.ErrorOf(c.App.Checkout.Book(tx, in.CustomerID, reservation))
	})), nil
}
