package backoffice

import (
	"cmp"
	"strconv"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/invoice"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/product"
)

func serveOrders(s *ui.Site) {
	t, till := tab{s, "/orders"}, s.App.Checkout
	t.show(orders)
	t.form("/new", actor.Desk, func(c *ui.Context, tx *postgres.Tx, _ person) (ui.Form, error) {
		products, err := productField(c, tx, product.Pass, product.GiftCard, product.Goods)
		method := methodField(c)
		method.Options = append(method.Options, ui.Option{Label: c.T("Pay later")})
		return ui.Form{Submit: c.T("Sell"), Fields: []ui.Field{
			products, {Name: "quantity", Kind: ui.Number, Label: c.T("Quantity"), Value: "1", Half: true}, method, giftCardField(c),
		}}, err
	}, func(c *ui.Context, tx *postgres.Tx, who person, _ uuid.UUID) error {
		tender := ui.Bind[checkout.Tender](c)
		return ui.ErrorOf(till.Buy(tx, who.ID, checkout.Purchase{
			ProductID: new(c.UUID("product_id")), Quantity: c.Int("quantity"), Form: checkout.Form{Payments: ui.When(tender.Method != "", []checkout.Tender{tender})},
		}))
	})
	t.form("/:item/pay", actor.Desk, aboutOrder(func(c *ui.Context, o *order.Order) ui.Form {
		return ui.Form{Submit: c.T("Take a payment"), Fields: []ui.Field{amountField(c, o.Due()), methodField(c), giftCardField(c)}}
	}), withInput(func(tx *postgres.Tx, id uuid.UUID, tender checkout.Tender) error {
		if err := money.CheckAmount("amount", tender.Amount); err != nil { // or 0 would stand for all of it
			return err
		}
		return ui.ErrorOf(till.Pay(tx, id, tender))
	}))
	t.form("/:item/refund", actor.Desk, aboutOrder(func(c *ui.Context, o *order.Order) ui.Form {
		return ui.Form{Submit: c.T("Refund"), Confirm: irreversible(c), Fields: []ui.Field{
			amountField(c, o.Paid-o.Refunded), {Name: "reason", Label: c.T("Reason"), Half: true}, toWalletField(c),
		}}
	}), withInput(func(tx *postgres.Tx, id uuid.UUID, refund checkout.RefundRequest) error {
		if err := money.CheckAmount("amount", refund.Amount); err != nil { // as above
			return err
		}
		return till.Refund(tx, id, refund)
	}))
	t.button("/:item/cancel", actor.Desk, onItem(till.CancelOrder))
	t.button("/:item/invoice", actor.Desk, onItem(till.Invoice))
	t.button("/invoices/:item/resend", actor.Desk, onItem(till.Resend))
	s.Get("/customers/:id/orders/invoices/:item", actor.Desk, func(c *ui.Context) error {
		file, err := postgres.Get(c.Context(), c.App.DB, func(tx *postgres.Tx) (invoice.File, error) { return invoice.Print(tx, c.ID("item"), "") })
		if err != nil {
			return err
		}
		return c.Attach(file.Name, invoice.ContentType, file.Content)
	})
}

func aboutOrder(form func(*ui.Context, *order.Order) ui.Form) question {
	return func(c *ui.Context, tx *postgres.Tx, _ person) (ui.Form, error) {
		o, err := order.Get(tx, c.ID("item"))
		if err != nil {
			return ui.Form{}, err
		}
		f := form(c, o)
		f.Fields = append([]ui.Field{heading(ui.Join(f.Submit, o.Item))}, f.Fields...)
		return f, nil
	}
}

func amountField(c *ui.Context, amount int64) ui.Field {
	return ui.Field{Name: "amount", Kind: ui.Money, Label: c.T("Amount"), Value: c.Decimal(amount), Required: true, Half: true}
}

func methodField(c *ui.Context) ui.Field {
	return ui.Field{Name: "method", Label: c.T("Paid with"), Value: string(payment.Cash), Half: true,
		Options: ui.Words(c, payment.Cash, payment.Bank, payment.Wallet, payment.GiftCard)}
}

func giftCardField(c *ui.Context) ui.Field {
	return ui.Field{Name: "gift_card_code", Label: c.T("Gift card"), Hint: c.T("Its code, if one is used.")}
}

func orders(c *ui.Context, tx *postgres.Tx, who person) ([]ui.Block, error) {
	here := at(who, "/orders")
	placed, next, ordersErr := pageOf[order.Order](c, of(tx, who), "skip")
	sales := ui.Table{
		Columns: []string{c.T("Date"), c.T("Product"), c.T("Status"), ">" + c.T("Amount"), ">" + c.T("Owed"), ""},
		Next:    next, Empty: c.T("No orders yet. Sell a pass, a gift card or goods."),
	}
	for _, o := range placed {
		row, open := here.item(o.ID), o.Status == order.Open
		sales.Add(ui.Text(c.Day(o.CreatedAt)), ui.Cell{Text: ui.When(o.Quantity > 1, strconv.Itoa(o.Quantity)+" × ") + o.Item, Sub: o.Description},
			ui.Cell{Text: cmp.Or(ui.When(open, c.T("Unpaid")), c.Word(o.Status)), Tone: ui.Status(c, o.Status).Tone},
			ui.Cell{Text: c.Money(o.Total), Sub: ui.When(o.Refunded > 0, c.Money(-o.Refunded))},
			ui.When(open, ui.Cell{Text: c.Money(o.Due()), Sub: c.Day(o.DueOn)}), ui.Do(
				row.link(c.T("Take a payment"), "/pay", open),
				row.post(c.T("Send an invoice"), "/invoice", irreversible(c), open && o.DueOn == ""),
				row.post(c.T("Cancel order"), "/cancel", irreversible(c), open),
				row.link(c.T("Refund"), "/refund", o.Status == order.Paid && o.Paid > o.Refunded),
			))
	}

	issued, next, invoicesErr := pageOf[invoice.Invoice](c, of(tx, who), "invoices")
	bills := ui.Table{Columns: []string{c.T("Invoice"), c.T("Date"), ">" + c.T("Amount"), ""}, Next: next}
	for _, i := range issued {
		row := at(who, "/orders/invoices").item(i.ID)
		bills.Add(ui.Cell{Text: i.Number, Tags: ui.When(i.Kind == invoice.CreditNote, []string{c.T("Credit note")})}, ui.Text(c.Day(i.IssuedOn)), ui.Text(c.Money(i.Total)),
			ui.Do(row.link("PDF", "", true), row.post(c.T("Send again"), "/resend", "", true)))
	}

	taken, next, err := pageOf[payment.Payment](c, of(tx, who), "payments")
	payments := ui.Table{Columns: []string{c.T("Date"), c.T("Paid with"), c.T("Status"), ">" + c.T("Amount")}, Next: next}
	for _, p := range taken {
		payments.Add(ui.Text(c.Day(p.CreatedAt)), ui.Cell{Text: c.Word(p.Method), Sub: p.Description}, ui.Status(c, p.Status), ui.Text(c.Money(p.Amount)))
	}
	return []ui.Block{
		ui.Section(c.T("Orders"), sales, here.link(c.T("Sell"), "/new", true)),
		ui.Columns{ui.Section(c.T("Invoices and receipts"), bills), ui.Section(c.T("Payments"), payments)},
	}, fault.First(ordersErr, invoicesErr, err)
}
