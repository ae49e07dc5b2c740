package portal

import (
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/panel"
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

// names holds what the services, the outlets and the family are called.
type names ui.Names

func namesFor(tx *postgres.Tx, people []customer.Customer) (names, error) {
	n, err := ui.NamesIn(tx.Raw("SELECT id, name FROM services UNION ALL SELECT id, name FROM outlets"))
	for _, person := range people {
		n[person.ID] = person.FullName()
	}
	return names(n), err
}

func (n names) item(v *panel.Visit, b *booking.Booking) panel.Item {
	item := panel.Item{Title: n[postgres.IDOf(b.ServiceID)], Detail: ui.Join(v.Time(b.StartsAt), n[postgres.IDOf(b.OutletID)])}
	if item.Title == "" {
		item.Title = v.T("Appointment")
	}
	return item
}

func upcoming(v *panel.Visit, tx *postgres.Tx, n names) (panel.Section, error) {
	bookings, err := booking.UpcomingOfFamily(tx)
	list := &panel.List{Empty: v.T("No bookings. Pick a class to get started.")}
	for i := range bookings {
		b := &bookings[i]
		item := n.item(v, b)
		if attendee := postgres.IDOf(b.CustomerID); attendee != tx.Actor.ID {
			item.Aside = n[attendee]
		}
		item.Forms = panel.One(panel.Button("Cancel booking", b.ID, v.App.Checkout.CancelBooking).Asking("Cancel this booking? A late cancellation is not refunded."))
		list.Items = append(list.Items, item)
	}
	return panel.Section{Title: v.T("Coming up"), Items: list}, err
}

func showBookings(v *panel.Visit, tx *postgres.Tx) ([]panel.Section, error) {
	people, peopleErr := family(tx)
	n, namesErr := namesFor(tx, people)
	next, nextErr := upcoming(v, tx, n)
	book, bookErr := bookingForm(v, tx, people, n)
	all, err := history(v, tx, "All bookings", "No bookings. Pick a class to get started.", func(b *booking.Booking) panel.Item {
		item := n.item(v, b)
		item.Aside = v.Word(b.Status)
		return item
	})
	return panel.Cards(book, next, all), fault.First(peopleErr, namesErr, nextErr, bookErr, err)
}

func bookingForm(v *panel.Visit, tx *postgres.Tx, people []customer.Customer, n names) (panel.Section, error) {
	classes, err := postgres.All[catalog.Class](tx.Where("starts_at BETWEEN ? AND ? AND service_id IN (SELECT id FROM services WHERE active)",
		tx.Now, tx.Now.Add(bookingHorizon)).Order("starts_at").Limit(maxClasses))
	s := panel.Section{Title: v.T("Book a class")}
	if len(classes) == 0 {
		s.Text = v.T("No classes are planned for the next four weeks.")
		return s, err
	}
	class, attendee := form.Of(form.Select, "class_id").As("Class").Must(), form.Of(form.Select, "customer_id").As("Who is coming")
	for _, c := range classes {
		text := ui.Join(v.Time(c.StartsAt), n[c.ServiceID], n[postgres.IDOf(c.OutletID)])
		class.Options = append(class.Options, ui.Option{Value: c.ID.String(), Label: text})
	}
	for _, person := range people {
		attendee.Options = append(attendee.Options, ui.Option{Value: person.ID.String(), Label: person.FullName()})
	}
	type wish struct {
		ClassID    uuid.UUID `json:"class_id"`
		CustomerID uuid.UUID `json:"customer_id"`
	}
	me := tx.Actor.ID
	s.Forms = panel.One(&panel.Form{
		ID: "book", Submit: "Book now", Confirm: "Book this class? Without a membership or a pass, its price is due.", Fields: []form.Field{class, attendee}, Limit: purchases(v),
		Record: wish{classes[0].ID, me},
		Preview: panel.Ask(func(tx *postgres.Tx, w wish) (string, error) {
			access, err := checkout.MayAttend(tx, w.CustomerID, w.ClassID, &me)
			switch {
			case err != nil || !access.Allowed:
				return v.Reason(access.Reason), err
			case access.With == checkout.OnOrder:
				return v.T("Price: %s", v.Money(access.Price)), nil
			case access.With == checkout.OnPass:
				return v.T("Costs one credit of your pass."), nil
			}
			return v.T("Included in your membership."), nil
		}),
		Do: panel.Transact(func(tx *postgres.Tx, w wish) error {
			reservation := checkout.Reservation{Changes: booking.Changes{ClassID: patch.To(&w.ClassID)}, PayWith: checkout.Auto, PayerID: &me}
			return ui.ErrorOf(v.App.Checkout.Book(tx, w.CustomerID, reservation))
		}),
	})
	return s, err
}
