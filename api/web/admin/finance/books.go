package finance

import (
	"cmp"
	"strconv"

	"github.com/kith-crm/kith/api/web/admin/customers"
	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/giftcard"
	"github.com/kith-crm/kith/internal/sales/invoice"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/sales/salesbook"
	"github.com/kith-crm/kith/internal/sales/wallet"
)

func orderKeys(o *order.Order) keys { return keys{o.ID, o.CustomerID, &o.ID} }

var openItems = list[order.Order]{
	path:   "/open-items",
	export: "orders",
	book:   salesbook.Orders,
	period: "created_at",
	tab:    "/orders",
	keys:   orderKeys,
	fixed:  directory.Filter{{Name: "status", Value: string(order.Open)}},
	choices: func(c *ui.Context, _ *postgres.Tx) ([]form.Field, error) {
		ages := []ui.Option{{Label: c.T("Any")}, {Value: "1", Label: c.T("Overdue")}}
		for _, days := range []int{30, 60} {
			ages = append(ages, ui.Option{Value: strconv.Itoa(days + 1), Label: c.T("Over %d days", days)})
		}
		return []form.Field{form.Of(form.Select, "overdue_days", ages...).As("Age")}, nil
	},
	read: func(
		c *ui.Context, tx *postgres.Tx, open postgres.List[order.Order],
	) ([]order.Order, ui.Pager, ui.Block, error) {
		owed, err := salesbook.AgeingOf(tx, open)
		if err != nil {
			return nil, ui.Pager{}, nil, err
		}
		rows, pager, err := ui.Paged(c.Window("skip"), tx, salesbook.OldestFirst(open))
		return rows, pager, ui.Stats{
			ui.Is(c.T("Not yet due"), c.Money(owed.NotDue)),
			ui.Is(c.T("Up to %d days", 30), c.Money(owed.UpTo30)),
			ui.Is(c.T("Up to %d days", 60), c.Money(owed.UpTo60)),
			ui.Is(c.T("Over %d days", 60), c.Money(owed.Older)),
		}, err
	},
	Columns: []string{"Product", "Due", "Age", ">Owed", ""},
	Empty:   "Nobody owes you anything.",
	cells:   openItemCells,
}

func openItemCells(p page, o *order.Order) []ui.Cell {
	days := o.DaysOverdue(p.Today(), p.Org.Zone())
	age := ui.When(days > 0, ui.Cell{Text: p.T("%d days", days), Tone: ui.Bad})
	if o.Reminders > 0 {
		age.Sub = ui.Join(p.T("%d reminders", o.Reminders), p.Day(o.RemindedOn))
	}
	row := ui.Path(customers.URL(postgres.IDOf(o.CustomerID)) + "/orders").Row(o.ID)
	return []ui.Cell{
		{Text: effects.Item(o), Sub: cmp.Or(p.invoices[o.ID], p.T("No invoice"))},
		ui.Text(cmp.Or(p.Day(o.DueOn), p.Day(o.CreatedAt))),
		age,
		{Text: p.Money(o.Due()), Sub: ui.When(o.Paid > 0, p.T("of %s", p.Money(o.Total)))},
		ui.Do(row.Link(p.T("Take a payment"), "/pay").If(o.CustomerID != nil)),
	}
}

var orderStatuses = []order.Status{order.Open, order.Paid, order.Refunded, order.Cancelled, order.WrittenOff}

var orders = list[order.Order]{
	path: "/orders", export: "orders", book: salesbook.Orders, period: "created_at", tab: "/orders", keys: orderKeys,
	choices: choicesOf(orderStatuses, product.Membership, product.Pass, product.GiftCard, product.Goods),
	Columns: []string{"Date", "Product", "Status", ">Amount"},
	Empty:   "Nothing has been sold yet. Sell on a customer's page.",
	cells: func(p page, o *order.Order) []ui.Cell {
		return []ui.Cell{
			ui.Text(p.Day(o.CreatedAt)), {Text: effects.Item(o), Sub: p.invoices[o.ID]}, ui.Status(p.Context, o.Status),
			{Text: p.Money(o.Total), Sub: ui.When(o.Refunded > 0, p.Money(-o.Refunded))},
		}
	},
}

var invoices = list[invoice.Invoice]{
	path: "/invoices", export: "invoices", book: salesbook.Invoices, period: "created_at", tab: "/orders",
	keys: func(i *invoice.Invoice) keys { return keys{i.ID, i.CustomerID, nil} },
	choices: func(c *ui.Context, _ *postgres.Tx) ([]form.Field, error) {
		return []form.Field{
			choice(c, "kind", invoice.Bill, invoice.CreditNote), choice(c, "status", orderStatuses...),
		}, nil
	},
	Columns: []string{"Invoice", "Date", "Due", ">Amount", ""},
	Empty:   "Nothing has been sold yet. Sell on a customer's page.",
	cells: func(p page, i *invoice.Invoice) []ui.Cell {
		amount := i.Total
		if i.Kind == invoice.CreditNote {
			amount = -amount
		}
		row := ui.Path(customers.URL(postgres.IDOf(i.CustomerID)) + "/orders/invoices").Row(i.ID)
		return []ui.Cell{
			{Text: i.Number, Sub: cmp.Or(i.Corrects, ui.When(i.DueOn != "", i.Reference()))},
			ui.Text(p.Day(i.IssuedOn)), ui.Text(p.Day(i.DueOn)), ui.Text(p.Money(amount)), ui.Do(row.Link("PDF", "")),
		}
	},
}

var payments = list[payment.Payment]{
	path: "/payments", export: "payments", book: salesbook.Payments, period: "completed_at", tab: "/orders",
	keys: func(p *payment.Payment) keys { return keys{p.ID, p.CustomerID, p.OrderID} },
	choices: func(c *ui.Context, _ *postgres.Tx) ([]form.Field, error) {
		return []form.Field{
			choice(c, "status", payment.Completed, payment.Pending, payment.Processing, payment.Failed,
				payment.Cancelled),
			choice(c, "method", payment.Cash, payment.Bank, payment.Provider, payment.Wallet, payment.GiftCard).
				As("Paid with"),
		}, nil
	},
	Columns: []string{"Date", "Paid with", "Invoice", "Status", ">Amount"},
	Empty:   "Nothing has been sold yet. Sell on a customer's page.",
	cells: func(p page, paid *payment.Payment) []ui.Cell {
		return []ui.Cell{
			ui.Text(p.Day(cmp.Or(paid.CompletedAt, &paid.CreatedAt))), ui.Text(p.Word(paid.Method)),
			ui.Text(cmp.Or(p.invoices[postgres.IDOf(paid.OrderID)], ui.When(paid.IsTopUp(), p.Word(wallet.TopUp)))),
			ui.Status(p.Context, paid.Status), ui.Text(p.Money(paid.Amount)),
		}
	},
}

var memberships = list[membership.Membership]{
	path: "/memberships", export: "memberships", book: salesbook.Memberships, period: "created_at", tab: "/memberships",
	keys: func(m *membership.Membership) keys { return keys{m.ID, m.CustomerID, nil} },
	choices: choicesOf([]membership.Status{
		membership.Active, membership.Paused, membership.PastDue, membership.Suspended, membership.Pending,
		membership.Cancelled,
	}, product.Membership),
	Columns: []string{"Plan", "Status", "Since", "Next renewal", ">Price"},
	Empty:   "Nothing has been sold yet. Sell on a customer's page.",
	cells: func(p page, m *membership.Membership) []ui.Cell {
		return []ui.Cell{
			ui.Text(p.products[m.ProductID]), ui.Status(p.Context, m.Status), ui.Text(p.Day(m.StartsOn)),
			ui.Text(ui.When(m.AutoRenew, p.Day(m.NextRenewal()))), {Text: p.Money(m.Price), Sub: p.Word(m.Collection)},
		}
	},
}

var passes = list[pass.Pass]{
	path: "/passes", export: "passes", book: salesbook.Passes, period: "created_at", tab: "/memberships",
	keys:    func(p *pass.Pass) keys { return keys{p.ID, p.CustomerID, nil} },
	choices: choicesOf([]pass.Status{pass.Active, pass.Expired, pass.Revoked}, product.Pass),
	Columns: []string{"Date", "Product", "Status", "Expires", ">Credits"},
	Empty:   "Nothing has been sold yet. Sell on a customer's page.",
	cells: func(p page, held *pass.Pass) []ui.Cell {
		return []ui.Cell{
			ui.Text(p.Day(held.CreatedAt)), ui.Text(p.products[held.ProductID]), ui.Status(p.Context, held.Status),
			ui.Text(p.Day(held.ExpiresOn)), ui.Text(p.T("%d of %d left", held.CreditsLeft, held.CreditsTotal)),
		}
	},
}

var giftCards = list[giftcard.Card]{
	path: "/gift-cards", export: "gift-cards", book: salesbook.GiftCards, period: "created_at", tab: "/orders",
	keys:    func(card *giftcard.Card) keys { return keys{card.ID, card.CustomerID, card.OrderID} },
	choices: choicesOf([]giftcard.Status{giftcard.Active, giftcard.Expired, giftcard.Revoked}),
	Columns: []string{"Date", "Invoice", "Status", "Expires", ">Balance"},
	Empty:   "Nothing has been sold yet. Sell on a customer's page.",
	cells: func(p page, card *giftcard.Card) []ui.Cell {
		return []ui.Cell{
			ui.Text(p.Day(card.CreatedAt)), ui.Text(p.invoices[postgres.IDOf(card.OrderID)]),
			ui.Status(p.Context, card.Status), ui.Text(p.Day(card.ExpiresOn)),
			{
				Text: p.Money(card.Balance),
				Sub:  ui.When(card.Balance != card.Amount, p.T("of %s", p.Money(card.Amount))),
			},
		}
	},
}
