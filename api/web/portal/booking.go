package portal

import (
	"cmp"
	"maps"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/fault"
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
	return ui.Item{
		Title: cmp.Or(
			names.Of(b.ServiceID),
			c.T("Appointment"),
		),
		Detail: ui.Join(c.Time(b.StartsAt), names.Of(b.OutletID)),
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
		if postgres.IDOf(b.CustomerID) != tx.Actor.ID {
			item.Aside = names.Of(b.CustomerID)
		}
		cancel := ui.Button("Cancel booking", b.ID, c.App.Checkout.CancelBooking)
		item.Forms = ui.Forms{cancel.Asking("Cancel this booking? A late cancellation is not refunded.")}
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
	all, err := history(c, tx, noBookings, func(b *booking.Booking) ui.Item {
		item := bookingItem(c, names, b)
		item.Aside = c.Word(b.Status)
		return item
	})
	if err != nil {
		return nil, err
	}
	return []ui.Block{book, next, ui.Section(c.T("All bookings"), all)}, nil
}

type bookingInput struct {
	ClassID    uuid.UUID `json:"class_id"`
	CustomerID uuid.UUID `json:"customer_id"`
}

func bookingCard(c *ui.Context, tx *postgres.Tx, people []customer.Customer, names ui.Names) (ui.Card, error) {
	classes, err := catalog.ClassesOnOffer(tx.Now, tx.Now.Add(bookingHorizon)).First(tx, maxClasses)
	if err != nil {
		return ui.Card{}, err
	}
	if len(classes) == 0 {
		return ui.Card{Title: c.T("Book a class"), Text: c.T("No classes are planned for the next four weeks.")}, nil
	}
	class := form.Of(form.Select, "class_id").As("Class").Must()
	for _, offered := range classes {
		label := ui.Join(c.Time(offered.StartsAt), names[offered.ServiceID], names.Of(offered.OutletID))
		class.Options = append(class.Options, ui.Option{Value: offered.ID.String(), Label: label})
	}
	attendee := form.Of(form.Select, "customer_id").As("Who is coming")
	for _, person := range people {
		attendee.Options = append(attendee.Options, ui.Option{Value: person.ID.String(), Label: person.FullName()})
	}
	me := tx.Actor.ID
	return ui.Section(c.T("Book a class"), &ui.Form{
		ID: "book", Submit: "Book now", Confirm: "Book this class? Without a membership or a pass, its price is due.",
		Fields: []form.Field{class, attendee}, Record: bookingInput{classes[0].ID, me}, Limit: purchases(c),
		Preview: ui.Question(func(tx *postgres.Tx, in bookingInput) (ui.Effects, error) {
			access, err := checkout.MayAttend(tx, in.CustomerID, in.ClassID, &me)
			if err != nil {
				return nil, err
			}
			return costOf(c, access)
		}),
		Do: ui.Transact(func(tx *postgres.Tx, in bookingInput) error {
			changes := booking.Changes{ClassID: patch.To(&in.ClassID)}
			reservation := checkout.Reservation{Changes: changes, PayWith: checkout.Auto, PayerID: &me}
			return ui.ErrorOf(c.App.Checkout.Book(tx, in.CustomerID, reservation))
		}),
	}), nil
}

func costOf(c *ui.Context, access checkout.Access) (ui.Effects, error) {
	switch {
	case !access.Allowed:
		return nil, fault.New(fault.Conflict, "%s", access.Reason)
	case access.With == checkout.OnOrder:
		return ui.Effects{c.T("Price: %s", c.Money(access.Price))}, nil
	case access.With == checkout.OnPass:
		return ui.Effects{c.T("Costs one credit of your pass.")}, nil
	default:
		return ui.Effects{c.T("Included in your membership.")}, nil
	}
}
