package customers

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

const maxClasses = 300

func registerBookings(site *ui.Site) {
	t := tab{site: site, path: "/registrations"}
	t.show(parts(upcomingBookings, waitingLists, pastBookings))
	t.action("/new", actor.Desk, askBooking)
	t.action("/:item/move", actor.Desk, askMove)
	t.action("/:item/refund", actor.Desk, static(askBookingRefund))
	t.button("/:item/check-in", actor.Desk, "Check in", site.App.Checkout.CheckIn)
	t.previewedButton("/:item/cancel", actor.Desk, "Cancel booking", site.App.Checkout.CancelBooking)
}

var toWalletField = form.Of(form.Check, "to_wallet").As("Put the money in the wallet").
	Hinted("Otherwise it goes back the way it came.")

func classField(c *ui.Context, tx *postgres.Tx) (form.Field, error) {
	services, err := ui.NamesOf(tx, catalog.ServiceList)
	if err != nil {
		return form.Field{}, err
	}
	classes, err := catalog.ClassesOnOffer(tx, tx.Now, tx.Now.AddDate(1, 0, 0), maxClasses)
	if err != nil {
		return form.Field{}, err
	}
	outlets, err := ui.NamesOf(tx, catalog.OutletList)
	if err != nil {
		return form.Field{}, err
	}
	field := form.Of(form.Select, "class_id").As("Class").Must()
	if len(classes) == 0 {
		field.Hint = "No classes are scheduled."
	}
	for _, class := range classes {
		label := ui.Join(c.When(class.StartsAt), services[class.ServiceID], outlets.Of(class.OutletID))
		field.Options = append(field.Options, ui.Option{Value: class.ID.String(), Label: label})
	}
	return field, nil
}

func askBooking(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (*ui.Form, error) {
	class, err := classField(c, tx)
	if err != nil {
		return nil, err
	}
	book := func(tx *postgres.Tx, to checkout.Destination) error {
		changes := booking.Changes{ClassID: patch.To(to.ClassID)}
		return ui.ErrorOf(
			c.App.Checkout.Book(tx, who.ID, checkout.Reservation{Changes: changes, PayWith: checkout.Auto}),
		)
	}
	return effects.Form(c, &ui.Form{Submit: "Book a class", Fields: []form.Field{class}}, book), nil
}

func askMove(c *ui.Context, tx *postgres.Tx, _ *customer.Customer) (*ui.Form, error) {
	b, err := booking.Get(tx, c.ID("item"))
	if err != nil {
		return nil, err
	}
	field := form.Of(form.Moment, "starts_at").As("Date").Must()
	if b.ClassID != nil {
		if field, err = classField(c, tx); err != nil {
			return nil, err
		}
	}
	f := &ui.Form{
		Submit: "Move", Fields: []form.Field{field},
		Record: checkout.Destination{ClassID: b.ClassID, StartsAt: &b.StartsAt},
	}
	return effects.With(c, f, b.ID, c.App.Checkout.MoveBooking), nil
}

func askBookingRefund(c *ui.Context, _ *customer.Customer) *ui.Form {
	f := &ui.Form{Submit: "Refund", Confirm: ui.Irreversible, Fields: []form.Field{toWalletField}}
	return effects.Form(c, f, func(tx *postgres.Tx, r checkout.RefundRequest) error {
		return c.App.Checkout.RefundBooking(tx, c.ID("item"), r.ToWallet)
	})
}

func upcomingBookings(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
	table, err := bookingTable(c, tx, who, "upcoming", booking.After(who.ID, tx.Now))
	table.Empty = "Nothing booked."
	return ui.Section(c.T("Upcoming"), table, at(who, "/registrations").Link(c.T("Book a class"), "/new")), err
}

func pastBookings(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
	table, err := bookingTable(c, tx, who, "past", booking.Until(who.ID, tx.Now))
	return ui.Section(c.T("Past"), table), err
}

func bookingTable(
	c *ui.Context, tx *postgres.Tx, who *customer.Customer, parameter string, list postgres.List[booking.Booking],
) (ui.Table, error) {
	services, err := ui.NamesOf(tx, catalog.ServiceList)
	if err != nil {
		return ui.Table{}, err
	}
	bookings, pager, err := ui.Paged(c.Window(parameter), tx, list)
	if err != nil {
		return ui.Table{}, err
	}
	table := ui.Table{Columns: []string{"Date", "Class", "Status", "Paid with", ""}, Pager: pager}
	for i := range bookings {
		b := &bookings[i]
		own := catalog.IsOwnOutlet(c.Actor, b.OutletID)
		returnable := own && checkout.Refundable(b)
		open, row := own && b.Status == booking.Booked, at(who, "/registrations").Row(b.ID)
		table.Add(
			ui.Text(c.When(b.StartsAt)),
			ui.Cell{Text: services.Of(b.ServiceID), Sub: b.Notes},
			ui.Status(c, b.Status),
			ui.Cell{Text: coverOf(c, b), Tags: costsOf(c, b)},
			ui.Do(
				row.Button(c.T("Check in"), "/check-in").If(open && c.Org.Day(b.StartsAt) <= c.Today()),
				row.Link(c.T("Move"), "/move").If(open),
				row.Previewing(c.T("Cancel booking"), "/cancel").If(open),
				row.Link(c.T("Refund"), "/refund").If(returnable),
			),
		)
	}
	return table, nil
}

func costsOf(c *ui.Context, b *booking.Booking) (tags []string) {
	if b.ReturnedAt != nil {
		tags = append(tags, c.T("Refunded"))
	}
	if b.CancelledLate {
		tags = append(tags, c.T("Cancelled late"))
	}
	if b.FeeOrderID != nil {
		tags = append(tags, c.T("Fee charged"))
	}
	return tags
}

func waitingLists(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
	entries, err := booking.WaitingOf([]uuid.UUID{who.ID}).All(tx)
	if err != nil || len(entries) == 0 {
		return nil, err
	}
	services, err := ui.NamesOf(tx, catalog.ServiceList)
	if err != nil {
		return nil, err
	}
	var menu ui.Menu
	for _, e := range entries {
		class, err := catalog.GetClass(tx, e.ClassID)
		if err != nil {
			return nil, err
		}
		menu = append(menu, ui.Item{
			Title: ui.Join(c.When(class.StartsAt), services[class.ServiceID]),
			URL:   "/admin/timetable/classes/" + class.ID.String(),
		})
	}
	return ui.Section(c.T("Waiting list"), menu), nil
}

func coverOf(c *ui.Context, b *booking.Booking) string {
	switch {
	case b.MembershipID != nil:
		return c.T("Membership")
	case b.PassID != nil:
		return c.T("Pass")
	case b.OrderID != nil:
		return c.T("Order")
	default:
		return ""
	}
}
