package backoffice

import (
	"cmp"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

const maxClasses = 300

func serveRegistrations(s *ui.Site) {
	t, till := tab{s, "/registrations"}, s.App.Checkout
	t.show(registrations)
	t.form("/new", actor.Desk, func(c *ui.Context, tx *postgres.Tx, _ person) (ui.Form, error) {
		classes, err := classField(c, tx)
		return ui.Form{Submit: c.T("Book a class"), Fields: []ui.Field{classes}}, err
	}, func(c *ui.Context, tx *postgres.Tx, who person, _ uuid.UUID) error {
		return ui.ErrorOf(till.Book(tx, who.ID, checkout.Reservation{Changes: booking.Changes{ClassID: patch.To(new(c.UUID("class_id")))}, PayWith: checkout.Auto}))
	})
	t.button("/:item/check-in", actor.Desk, onItem(till.CheckIn))
	t.button("/:item/cancel", actor.Desk, onItem(till.CancelBooking))
	t.form("/:item/move", actor.Desk, moveForm, withInput(till.MoveBooking))
	t.form("/:item/refund", actor.Desk, plainly(func(c *ui.Context) ui.Form {
		return ui.Form{Submit: c.T("Refund"), Confirm: irreversible(c), Fields: []ui.Field{toWalletField(c)}}
	}), func(c *ui.Context, tx *postgres.Tx, _ person, id uuid.UUID) error {
		return till.RefundBooking(tx, id, c.Bool("to_wallet"))
	})
}

func toWalletField(c *ui.Context) ui.Field {
	return ui.Field{Name: "to_wallet", Kind: ui.Checkbox, Label: c.T("Put the money in the wallet"), Hint: c.T("Otherwise it goes back the way it came.")}
}

func classField(c *ui.Context, tx *postgres.Tx) (ui.Field, error) {
	services, servicesErr := ui.NamesOf(tx, "services")
	classes, err := postgres.All[catalog.Class](tx.Where("ends_at > ?", tx.Now).Order("starts_at").Limit(maxClasses))
	field := ui.Field{Name: "class_id", Kind: ui.Select, Label: c.T("Class"), Required: true, Hint: ui.When(len(classes) == 0, c.T("No classes are scheduled."))}
	for _, class := range classes {
		field.Options = append(field.Options, ui.Option{Value: class.ID.String(), Label: ui.Join(c.Time(class.StartsAt), services[class.ServiceID])})
	}
	return field, fault.First(servicesErr, err)
}

func moveForm(c *ui.Context, tx *postgres.Tx, _ person) (ui.Form, error) {
	b, err := booking.Get(tx, c.ID("item"))
	if err != nil {
		return ui.Form{}, err
	}
	field := ui.Field{Name: "starts_at", Kind: ui.DateTime, Label: c.T("Date"), Value: b.StartsAt.In(c.Org.Zone()).Format(ui.LocalTime), Required: true}
	if b.ClassID != nil {
		field, err = classField(c, tx)
		field.Value = b.ClassID.String()
	}
	return ui.Form{Submit: c.T("Move"), Fields: []ui.Field{field}}, err
}

func registrations(c *ui.Context, tx *postgres.Tx, who person) ([]ui.Block, error) {
	services, servicesErr := ui.NamesOf(tx, "services")
	here := at(who, "/registrations")
	list := func(parameter, condition, order, empty string) (ui.Table, error) {
		bookings, next, err := pageOf[booking.Booking](c, tx.Where("customer_id = ? AND "+condition, who.ID, tx.Now).Order(order), parameter)
		table := ui.Table{Columns: []string{c.T("Date"), c.T("Class"), c.T("Status"), c.T("Paid with"), ""}, Next: next, Empty: empty}
		for _, b := range bookings {
			cover := cmp.Or(ui.When(b.MembershipID != nil, c.T("Membership")), ui.When(b.PassID != nil, c.T("Pass")), ui.When(b.OrderID != nil, c.T("Order")))
			open, row := b.Status == booking.Booked, here.item(b.ID)
			table.Add(ui.Text(c.Time(b.StartsAt)), ui.Cell{Text: services[postgres.IDOf(b.ServiceID)], Sub: b.Notes}, ui.Status(c, b.Status),
				ui.Cell{Text: cover, Tags: ui.When(b.ReturnedAt != nil, []string{c.T("Refunded")})}, ui.Do(
					row.post(c.T("Check in"), "/check-in", "", open && c.Org.Day(b.StartsAt) <= c.Org.Day(tx.Now)),
					row.link(c.T("Move"), "/move", open),
					row.post(c.T("Cancel booking"), "/cancel", irreversible(c), open),
					row.link(c.T("Refund"), "/refund", b.ReturnedAt == nil && (b.PassID != nil || b.OrderID != nil)),
				))
		}
		return table, err
	}
	upcoming, upcomingErr := list("upcoming", "starts_at > ?", "starts_at, id", c.T("Nothing booked."))
	past, err := list("past", "starts_at <= ?", "starts_at DESC, id", "")
	return []ui.Block{ui.Section(c.T("Upcoming"), upcoming, here.link(c.T("Book a class"), "/new", true)), ui.Section(c.T("Past"), past)},
		fault.First(servicesErr, upcomingErr, err)
}
