package portal

import (
	"cmp"
	"maps"
	"slices"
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
	book, err := bookingCard(c, tx, people, names)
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
	return []ui.Block{book, next, ui.Section(c.T("All bookings"), all)}, nil
}

type bookingInput struct {
	ClassID    uuid.UUID `json:"class_id"`
	CustomerID uuid.UUID `json:"customer_id"`
	effects.Choice
}

func bookingCard(c *ui.Context, tx *postgres.Tx, people []customer.Customer, names ui.Names) (ui.Card, error) {
	classes, err := catalog.ClassesOnOffer(tx, tx.Now, tx.Now.Add(bookingHorizon), maxClasses)
	if err != nil {
		return ui.Card{}, err
	}
	classes = slices.DeleteFunc(classes, func(class catalog.Class) bool { return !class.StartsAt.After(tx.Now) })
	if len(classes) == 0 {
		return ui.Card{Title: c.T("Book a class"), Text: c.T("No classes are planned for the next four weeks.")}, nil
	}
	class := form.Of(form.Select, "class_id").As("Class").Must()
	for _, offered := range classes {
		label := ui.Join(c.When(offered.StartsAt), names[offered.ServiceID], names.Of(offered.OutletID))
		class.Options = append(class.Options, ui.Option{Value: offered.ID.String(), Label: label})
	}
	attendee := form.Of(form.Select, "customer_id").As("Who is coming")
	for _, person := range people {
		attendee.Options = append(attendee.Options, ui.Option{Value: person.ID.String(), Label: person.FullName()})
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
		Fields: append([]form.Field{class.With(classes[0].ID.String()), attendee.With(me.String())}, tender...),
	}
	return ui.Section(c.T("Book a class"), effects.Form(c, f, func(tx *postgres.Tx, in bookingInput) error {
		reservation := checkout.Reservation{PayWith: checkout.Auto, PayerID: &me}
		reservation.ClassID, reservation.Payments = patch.To(&in.ClassID), in.Tenders()
		return ui.ErrorOf(c.App.Checkout.Book(tx, in.CustomerID, reservation))
	})), nil
}
