package customers

import (
	"strconv"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/invoice"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/product"
)

func registerOrders(site *ui.Site) {
	t := tab{site: site, path: "/orders"}
	t.show(parts(ordersCard, beside(invoicesCard, paymentsCard)))
	t.action("/new", actor.Desk, askSale)
	t.action("/:item/pay", actor.Desk, aboutOrder(askPayment))
	t.action("/:item/refund", actor.Desk, aboutOrder(askRefund))
	t.button("/:item/cancel", actor.Desk, "Cancel order", site.App.Checkout.CancelOrder)
	t.button("/:item/invoice", actor.Desk, "Send an invoice", site.App.Checkout.Invoice)
	t.button("/invoices/:item/resend", actor.Desk, "Send again", site.App.Checkout.Resend)
	site.Download("/customers/:id/orders/invoices/:item", actor.Desk, downloadInvoice)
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

var giftCardField = form.Of(form.Text, "gift_card_code").As("Gift card").Hinted("Its code, if one is used.")

func amountField(c *ui.Context, amount int64) form.Field {
	return form.Of(form.Money, "amount").With(c.Decimal(amount)).Must().Beside()
}

func methodField(c *ui.Context) form.Field {
	methods := ui.Words(c, payment.Cash, payment.Bank, payment.Wallet, payment.GiftCard)
	return form.Of(form.Select, "method", methods...).As("Paid with").With(string(payment.Cash)).Beside()
}

func askSale(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (*ui.Form, error) {
	products, err := productField(c, tx, product.Pass, product.GiftCard, product.Goods)
	if err != nil {
		return nil, err
	}
	method := methodField(c)
	method.Options = append(method.Options, ui.Option{Label: c.T("Pay later")})
	type input struct {
		productChoice
		checkout.Tender
		Quantity int `json:"quantity"`
	}
	return &ui.Form{
		Submit: "Sell",
		Fields: []form.Field{products, form.Of(form.Number, "quantity").With("1").Beside(), method, giftCardField},
		Do: ui.Transact(func(tx *postgres.Tx, in input) error {
			purchase := checkout.Purchase{ProductID: &in.ProductID, Quantity: in.Quantity}
			if in.Method != "" {
				purchase.Payments = []checkout.Tender{in.Tender}
			}
			return ui.ErrorOf(c.App.Checkout.Buy(tx, who.ID, purchase))
		}),
	}, nil
}

func aboutOrder(ask func(*ui.Context, *order.Order) *ui.Form) question {
	return func(c *ui.Context, tx *postgres.Tx, _ *customer.Customer) (*ui.Form, error) {
		o, err := order.Get(tx, c.ID("item"))
		if err != nil {
			return nil, err
		}
		f := ask(c, o)
		c.Page.Title = ui.Join(c.T(f.Submit), o.Item)
		return f, nil
	}
}

// To the operations below an amount of 0 means all of it, which nobody means by typing 0.

func askPayment(c *ui.Context, o *order.Order) *ui.Form {
	return &ui.Form{
		Submit: "Take a payment", Fields: []form.Field{amountField(c, o.Due()), methodField(c), giftCardField},
		Do: ui.Transact(func(tx *postgres.Tx, tender checkout.Tender) error {
			if err := money.CheckAmount("amount", tender.Amount); err != nil {
				return err
			}
			return ui.ErrorOf(c.App.Checkout.Pay(tx, o.ID, tender))
		}),
	}
}

func askRefund(c *ui.Context, o *order.Order) *ui.Form {
	return &ui.Form{
		Submit: "Refund", Confirm: ui.Irreversible,
		Fields: []form.Field{amountField(c, o.Paid-o.Refunded), form.Of(form.Text, "reason").Beside(), toWalletField},
		Do: ui.Transact(func(tx *postgres.Tx, refund checkout.RefundRequest) error {
			if err := money.CheckAmount("amount", refund.Amount); err != nil {
				return err
			}
			return c.App.Checkout.Refund(tx, o.ID, refund)
		}),
	}
}

func ordersCard(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
	orders, pager, err := rowsOf[order.Order](c, tx, who, "skip")
	if err != nil {
		return nil, err
	}
	here := at(who, "/orders")
	table := ui.Table{
		Columns: []string{"Date", "Product", "Status", ">Amount", ">Owed", ""},
		Pager:   pager, Empty: "No orders yet. Sell a pass, a gift card or goods.",
	}
	for i := range orders {
		table.Add(orderCells(c, here.Row(orders[i].ID), &orders[i])...)
	}
	return ui.Section(c.T("Orders"), table, here.Link(c.T("Sell"), "/new")), nil
}

func orderCells(c *ui.Context, row ui.Path, o *order.Order) []ui.Cell {
	open, status := o.Status == order.Open, ui.Status(c, o.Status)
	if open {
		status.Text = c.T("Unpaid")
	}
	return []ui.Cell{
		ui.Text(c.Day(o.CreatedAt)),
		{Text: ui.When(o.Quantity > 1, strconv.Itoa(o.Quantity)+" × ") + o.Item, Sub: o.Description},
		status,
		{Text: c.Money(o.Total), Sub: ui.When(o.Refunded > 0, c.Money(-o.Refunded))},
		ui.When(open, ui.Cell{Text: c.Money(o.Due()), Sub: c.Day(o.DueOn)}),
		ui.Do(
			row.Link(c.T("Take a payment"), "/pay").If(open),
			row.Button(c.T("Send an invoice"), "/invoice").Asking(c.T(ui.Irreversible)).If(open && o.DueOn == ""),
			row.Button(c.T("Cancel order"), "/cancel").Asking(c.T(ui.Irreversible)).If(open),
			row.Link(c.T("Refund"), "/refund").If(o.Status == order.Paid && o.Paid > o.Refunded),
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
	return ui.Section(c.T("Invoices and receipts"), table), nil
}

func paymentsCard(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
	payments, pager, err := rowsOf[payment.Payment](c, tx, who, "payments")
	if err != nil {
		return nil, err
	}
	table := ui.Table{Columns: []string{"Date", "Paid with", "Status", ">Amount"}, Pager: pager}
	for _, p := range payments {
		method := ui.Cell{Text: c.Word(p.Method), Sub: p.Description}
		table.Add(ui.Text(c.Day(p.CreatedAt)), method, ui.Status(c, p.Status), ui.Text(c.Money(p.Amount)))
	}
	return ui.Section(c.T("Payments"), table), nil
}
