package customers

import (
	"cmp"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/giftcard"
	"github.com/kith-crm/kith/internal/sales/invoice"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/wallet"
)

func registerOrders(site *ui.Site) {
	t := tab{site: site, path: "/orders"}
	t.show(parts(ordersCard, invoicesCard, paymentsCard))
	t.action("/new", actor.Desk, askSale)
	t.action("/:item/pay", actor.Desk, aboutOrder(askPayment))
	t.action("/:item/refund", actor.Desk, aboutOrder(askRefund))
	t.action("/:item/write-off", actor.Managers, aboutOrder(askWriteOff))
	t.previewedButton("/:item/reverse-write-off", actor.Managers, "Reverse the write-off",
		site.App.Checkout.ReverseWriteOff)
	t.action("/payments/:item/refund", actor.Desk, askPaymentRefund)
	t.previewedButton("/:item/cancel", actor.Desk, "Cancel order", site.App.Checkout.CancelOrder)
	t.previewedButton("/:item/invoice", actor.Desk, "Send an invoice", site.App.Checkout.Invoice)
	t.button("/:item/remind", actor.Desk, "Remind", site.App.Checkout.Remind)
	t.button("/invoices/:item/resend", actor.Desk, "Send again", site.App.Checkout.Resend)
	site.Download("/customers/:id/orders/invoices/:item", actor.Desk, downloadInvoice)
}

func askWriteOff(c *ui.Context, _ *postgres.Tx, o *order.Order) (*ui.Form, error) {
	f := &ui.Form{Submit: "Write off", Done: "The invoice is written off.", Danger: true, Fields: []form.Field{
		form.Of(form.Text, "reason").Hinted("It is booked as a loss. The customer is not told, and can still pay."),
	}}
	return effects.With(c, f, o.ID, c.App.Checkout.WriteOff), nil
}

func downloadInvoice(c *ui.Context) error {
	file, err := postgres.Get(c.Context(), c.App.DB, func(tx *postgres.Tx) (invoice.File, error) {
		return invoice.Print(tx, c.ID("item"), "")
	})
	if err != nil {
		return err
	}
	return c.Attach(file.Name, invoice.ContentType, file.Content)
}

func ordersCard(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
	orders, pager, err := rowsOf[order.Order](c, tx, who, "skip")
	if err != nil {
		return nil, err
	}
	purposes, err := effects.Purposes(c, tx, orders)
	if err != nil {
		return nil, err
	}
	ids := make([]uuid.UUID, len(orders))
	for i := range orders {
		ids[i] = orders[i].ID
	}
	codes, err := giftcard.CodesOf(tx, ids)
	if err != nil {
		return nil, err
	}
	here := at(who, "/orders")
	table := ui.Table{
		Columns: []string{"Date", "Product", "Status", ">Amount", ">Owed", ""},
		Pager:   pager, Empty: "No orders yet. Sell a pass, a gift card or goods.",
	}
	for i := range orders {
		o := &orders[i]
		about := ui.Join(purposes[o.ID], ui.When(codes[o.ID] != "", effects.Line(c.T("Code"), codes[o.ID])))
		table.Add(orderCells(c, here.Row(o.ID), o, about)...)
	}
	return ui.Section(c.T("Orders"), table, here.Link(c.T("Sell"), "/new")), nil
}

func orderCells(c *ui.Context, row ui.Path, o *order.Order, about string) []ui.Cell {
	open, status := o.Status == order.Open, ui.Status(c, o.Status)
	if open {
		status.Text = c.T("Unpaid")
	}
	lost, manager := o.Status == order.WrittenOff, c.Is(actor.Managers)
	status.Sub = ui.When(lost, c.Money(o.WrittenOff))
	invoiced := o.DueOn != "" || o.PaidAt != nil // one that was charged back has its receipt
	return []ui.Cell{
		ui.Text(c.Day(o.CreatedAt)),
		{Text: effects.Item(o), Sub: ui.Join(about, ui.When(o.Item != "", o.Description))},
		status,
		{Text: c.Money(o.Total), Sub: ui.When(o.Refunded > 0, c.Money(-o.Refunded))},
		ui.When(open, ui.Cell{Text: c.Money(o.Due()), Sub: c.Day(o.DueOn)}),
		ui.Do(
			row.Link(c.T("Take a payment"), "/pay").If(open || lost),
			row.Previewing(c.T("Send an invoice"), "/invoice").If(open && o.DueOn == ""),
			row.Button(c.T("Remind"), "/remind").
				If(open && o.DueOn != "" && o.DueOn < c.Today() && o.RemindedOn != c.Today()),
			row.Previewing(c.T("Cancel order"), "/cancel").If(open),
			row.Link(c.T("Write off"), "/write-off").If(open && invoiced && manager),
			row.Previewing(c.T("Reverse the write-off"), "/reverse-write-off").If(lost && manager),
			row.Link(c.T("Refund"), "/refund").If((o.Status == order.Paid || lost) && o.Paid > o.Refunded),
		),
	}
}

func invoicesCard(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
	invoices, pager, err := rowsOf[invoice.Invoice](c, tx, who, "invoices")
	if err != nil {
		return nil, err
	}
	table := ui.Table{Columns: []string{"Invoice", "Date", ">Amount", ""}, Pager: pager}
	for _, i := range invoices {
		row := at(who, "/orders/invoices").Row(i.ID)
		table.Add(
			ui.Cell{Text: i.Number, Tags: ui.When(i.Kind == invoice.CreditNote, []string{c.T("Credit note")})},
			ui.Text(c.Day(i.IssuedOn)), ui.Text(c.Money(i.Total)),
			ui.Do(row.Link("PDF", ""), row.Button(c.T("Send again"), "/resend")),
		)
	}
	card := ui.Section(c.T("Invoices and receipts"), table)
	if !invoice.Printable(who.FullName() + who.Street + who.City) {
		warning := c.T("Invoices cannot print some letters of this name or address, and show question marks. " +
			"Enter them in Latin letters.")
		card.Blocks = append([]ui.Block{ui.Notice{Tone: ui.Warn, Text: warning}}, card.Blocks...)
	}
	return card, nil
}

func paymentsCard(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
	payments, pager, err := rowsOf[payment.Payment](c, tx, who, "payments")
	if err != nil {
		return nil, err
	}
	table := ui.Table{Columns: []string{"Date", "Paid with", "Status", ">Amount", ""}, Pager: pager}
	for i := range payments {
		p := &payments[i]
		method := ui.Cell{
			Text: c.Word(p.Method), Sub: cmp.Or(p.Description, ui.When(p.IsTopUp(), c.Word(wallet.TopUp))),
		}
		status := ui.Status(c, p.Status)
		status.Sub = effects.Failure(c, p)
		if checkout.NeedsConfirmation(p) {
			status.Sub = effects.Standing(c, p)
		}
		c.Page.Poll = c.Page.Poll || checkout.Unanswered(p)
		refund := at(who, "/orders/payments").Row(p.ID).Link(c.T("Refund"), "/refund")
		table.Add(ui.Text(c.Day(cmp.Or(p.CompletedAt, &p.CreatedAt))), method, status, ui.Text(c.Money(p.Amount)),
			ui.Do(refund.If(p.OrderID == nil && p.Status == payment.Completed)))
	}
	return ui.Section(c.T("Payments"), table), nil
}
