package customers

import (
	"cmp"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/product"
)

var giftCardField = form.Of(form.Text, "gift_card_code").As("Gift card").Hinted("Its code, if one is used.")

func amountField(c *ui.Context, amount int64) form.Field {
	return form.Of(form.Money, "amount").With(c.Decimal(amount)).Must().Beside()
}

// methodField offers the ways to pay at the desk, and the customer's saved methods.
func methodField(c *ui.Context, tx *postgres.Tx, customerID uuid.UUID) (form.Field, error) {
	saved, err := effects.SavedMethods(tx, customerID)
	if err != nil {
		return form.Field{}, err
	}
	methods := append(ui.Words(c, payment.Cash, payment.Bank, payment.Wallet, payment.GiftCard), saved...)
	return form.Of(form.Select, "method", methods...).As("Paid with").With(string(payment.Cash)).Beside(), nil
}

// A sale is what the form for selling sends.
type sale struct {
	productChoice
	effects.Choice
	Quantity    int        `json:"quantity"`
	Total       *int64     `json:"total"`
	RecipientID *uuid.UUID `json:"recipient_id"`
}

// To the operations in this file a quantity or an amount of 0 means the default, which nobody means by typing 0.

func askSale(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (*ui.Form, error) {
	products, err := productField(c, tx, product.Pass, product.GiftCard, product.Goods)
	if err != nil {
		return nil, err
	}
	method, err := methodField(c, tx, who.ID)
	if err != nil {
		return nil, err
	}
	method.Options = append(method.Options, ui.Option{Label: c.T("Pay later")})
	recipient, err := effects.RecipientField(tx, who)
	if err != nil {
		return nil, err
	}
	f := &ui.Form{Submit: "Sell", Fields: []form.Field{
		products, recipient,
		form.Of(form.Number, "quantity").With("1").Must().Beside(),
		form.Of(form.Money, "total").As("Price").Hinted("For a discount or another price in all.").IfGiven().Beside(),
		method, giftCardField.Beside(),
	}}
	return effects.Form(c, f, func(tx *postgres.Tx, in sale) error {
		if _, err := checkout.ParseQuantity(in.Quantity); err != nil {
			return err
		}
		purchase := checkout.Purchase{
			ProductID: &in.ProductID, Quantity: in.Quantity, Total: in.Total, RecipientID: in.RecipientID,
		}
		purchase.Payments = in.Tenders()
		return ui.ErrorOf(c.App.Checkout.Buy(tx, who.ID, purchase))
	}), nil
}

func aboutOrder(ask func(*ui.Context, *postgres.Tx, *order.Order) (*ui.Form, error)) question {
	return func(c *ui.Context, tx *postgres.Tx, _ *customer.Customer) (*ui.Form, error) {
		o, err := order.Get(tx, c.ID("item"))
		if err != nil {
			return nil, err
		}
		f, err := ask(c, tx, o)
		if err != nil {
			return nil, err
		}
		c.Page.Title = ui.Join(c.T(f.Submit), o.Item)
		return f, nil
	}
}

func askPayment(c *ui.Context, tx *postgres.Tx, o *order.Order) (*ui.Form, error) {
	method, err := methodField(c, tx, postgres.IDOf(o.CustomerID))
	if err != nil {
		return nil, err
	}
	type input struct {
		effects.Choice
		Amount int64  `json:"amount"`
		PaidOn string `json:"paid_on"`
	}
	paidOn := form.Of(form.Date, "paid_on").With(string(c.Today())).Hinted("For cash and bank: when the money arrived.")
	f := &ui.Form{
		Submit: "Take a payment",
		Fields: []form.Field{
			amountField(c, cmp.Or(o.Due(), o.WrittenOff)), method, paidOn.Beside(), giftCardField.Beside(),
		},
	}
	return effects.Form(c, f, func(tx *postgres.Tx, in input) error {
		if err := money.CheckAmount("amount", in.Amount); err != nil {
			return err
		}
		tender := in.Tender()
		tender.Amount, tender.PaidOn = in.Amount, in.PaidOn
		return ui.ErrorOf(c.App.Checkout.Pay(tx, o.ID, tender))
	}), nil
}

const asDiscount = "discount"

func askRefund(c *ui.Context, tx *postgres.Tx, o *order.Order) (*ui.Form, error) {
	unused, err := checkout.Unused(tx, o)
	if err != nil {
		return nil, err
	}
	passes, err := pass.BoughtBy([]uuid.UUID{o.ID}).All(tx)
	if err != nil {
		return nil, err
	}
	kinds := ui.Translate(c,
		ui.Option{Value: "return", Label: "Take back what was bought"},
		ui.Option{Value: asDiscount, Label: "A discount: the customer keeps it"},
	)
	type input struct {
		checkout.RefundRequest
		Kind string `json:"kind"`
	}
	limit := c.T("Up to %s", c.Money(o.Paid-o.Refunded))
	if len(passes) > 0 || unused < o.Paid-o.Refunded {
		limit = c.T("Unused: %s of %s", c.Money(unused), c.Money(o.Paid-o.Refunded))
	}
	f := &ui.Form{Submit: "Refund", Confirm: ui.Irreversible, Fields: []form.Field{
		form.Of(form.Radios, "kind", kinds...).With("return").OnlyIf(len(passes) > 0 || o.ServiceID != nil),
		amountField(c, unused).Noted(limit),
		form.Of(form.Text, "reason").Beside(), toWalletField,
	}}
	return effects.Form(c, f, func(tx *postgres.Tx, in input) error {
		if err := money.CheckAmount("amount", in.Amount); err != nil {
			return err
		}
		in.TakeBack = in.Kind != asDiscount
		return c.App.Checkout.Refund(tx, o.ID, in.RefundRequest)
	}), nil
}

// askPaymentRefund is for a payment that has no order, such as a top-up.
func askPaymentRefund(c *ui.Context, tx *postgres.Tx, _ *customer.Customer) (*ui.Form, error) {
	p, err := payment.Get(tx, c.ID("item"))
	if err != nil {
		return nil, err
	}
	left, err := payment.Refundable(tx, p)
	if err != nil {
		return nil, err
	}
	f := &ui.Form{
		Submit: "Refund", Confirm: ui.Irreversible,
		Fields: []form.Field{amountField(c, left), form.Of(form.Text, "reason").Beside()},
	}
	return effects.Form(c, f, func(tx *postgres.Tx, r checkout.RefundRequest) error {
		if err := money.CheckAmount("amount", r.Amount); err != nil {
			return err
		}
		return c.App.Checkout.RefundPayment(tx, p.ID, r)
	}), nil
}
