package schedule

import (
	"cmp"

	"github.com/kith-crm/kith/api/web/admin/roster"
	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

// A way is how the desk adds someone to a class: it finds them, and then asks one form.
type way struct {
	path, title string
	ask         func(*ui.Context, *postgres.Tx, *catalog.Class, *customer.Customer) (*ui.Form, error)
}

var ways = []way{
	{"/walk-in", ui.Key("Add a walk-in"), askWalkIn},
	{"/book", ui.Key("Book someone"), askBooking},
	{"/wait", ui.Key("Join the waiting list"), askWaiting},
}

func (w way) register(site *ui.Site) {
	path := "/timetable/classes/:id" + w.path
	site.Page(ui.Screen{Path: path, Title: w.title, Roles: actor.Desk, Show: w.find})
	site.Action(ui.Screen{Path: path + "/for/:customer", Title: w.title, Roles: actor.Desk, Show: w.show})
}

func (w way) find(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	const shown = 20
	class, err := openClass(c, tx)
	if err != nil {
		return nil, err
	}
	table := ui.Table{Columns: []string{"Name", "Email"}, Empty: "Type a name, an email address or a phone number."}
	if search := c.Query("q"); search != "" {
		found, err := directory.BestMatches(tx, nil, search, postgres.Page{Limit: shown})
		if err != nil {
			return nil, err
		}
		table.Empty = ui.Key("Nobody was found. Add them as a new customer first.")
		for _, who := range found {
			url := (classesURL.Row(class.ID) + ui.Path(w.path+"/for")).Row(who.ID)
			table.Add(ui.Cell{Text: who.DisplayName(), URL: string(url)}, ui.Text(cmp.Or(who.Email, who.Phone)))
		}
	}
	c.Page.Actions = []ui.Action{{Label: c.T("New customer"), URL: "/admin/customers/new"}}
	return []ui.Block{
		ui.Filter{
			Live: "results", Submit: "Search", Fields: []form.Field{form.Of(form.Search, "q").As("Customer").Focused()},
		},
		ui.Card{ID: "results", Blocks: []ui.Block{table}},
	}, nil
}

func (w way) show(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	class, err := openClass(c, tx)
	if err != nil {
		return nil, err
	}
	who, err := customer.Get(tx, c.ID("customer"))
	if err != nil {
		return nil, err
	}
	c.Page.Subtitle = ui.Join(who.DisplayName(), c.Page.Subtitle)
	f, err := w.ask(c, tx, class, who)
	if err != nil {
		return nil, err
	}
	return ui.Ask(f), nil
}

func askWalkIn(c *ui.Context, _ *postgres.Tx, class *catalog.Class, who *customer.Customer) (*ui.Form, error) {
	f := &ui.Form{Submit: "Check in", Next: roster.URL(c.Org.Day(class.StartsAt))}
	return bookingForm(c, f, who, checkout.Reservation{WalkIn: true}, class, string(payment.Cash)), nil
}

func askBooking(c *ui.Context, _ *postgres.Tx, class *catalog.Class, who *customer.Customer) (*ui.Form, error) {
	return bookingForm(c, &ui.Form{Submit: "Book a class"}, who, checkout.Reservation{}, class, ""), nil
}

func bookingForm(
	c *ui.Context, f *ui.Form, who *customer.Customer, r checkout.Reservation, class *catalog.Class, method string,
) *ui.Form {
	methods := append(ui.Words(c, payment.Cash, payment.Bank, payment.Wallet), ui.Option{Label: c.T("Pay later")})
	f.Fields = []form.Field{
		form.Of(form.Select, "method", methods...).As("Paid with").With(method).
			Hinted("Used only if no membership or pass covers the class."),
	}
	return effects.Form(c, f, func(tx *postgres.Tx, choice effects.Choice) error {
		r.ClassID, r.PayWith, r.Payments = patch.To(&class.ID), checkout.Auto, choice.Tenders()
		return ui.ErrorOf(c.App.Checkout.Book(tx, who.ID, r))
	})
}

func askWaiting(c *ui.Context, tx *postgres.Tx, class *catalog.Class, who *customer.Customer) (*ui.Form, error) {
	chargeCard, err := effects.CardField(tx, who.ID)
	if err != nil {
		return nil, err
	}
	return effects.Waiting(c, &ui.Form{Fields: []form.Field{chargeCard}},
		func(tx *postgres.Tx, wish checkout.Wish) (*booking.WaitingEntry, error) {
			wish.ClassID = class.ID
			return checkout.JoinWaitingList(tx, who.ID, wish)
		}), nil
}
