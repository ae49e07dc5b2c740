package portal

import (
	"cmp"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/wallet"
)

// tenderChoice is how a customer wants to pay: a method of the studio's, or the ID of a saved one.
type tenderChoice struct {
	With         string `json:"method"`
	GiftCardCode string `json:"gift_card_code"`
}

func (c tenderChoice) tender() checkout.Tender {
	if id, err := uuid.Parse(c.With); err == nil {
		return checkout.Tender{Method: payment.Provider, PaymentMethodID: &id}
	}
	return checkout.Tender{Method: payment.Method(c.With), GiftCardCode: c.GiftCardCode}
}

// tenderFields asks for a tenderChoice, with the default method first.
func tenderFields(c *ui.Context, tx *postgres.Tx) ([]form.Field, error) {
	saved, err := payment.UsableMethods(tx.Actor.ID).All(tx)
	if err != nil {
		return nil, err
	}
	balance, err := wallet.Balance(tx, tx.Actor.ID)
	if err != nil {
		return nil, err
	}
	var options []ui.Option
	for i := range saved {
		options = append(options, ui.Option{Value: saved[i].ID.String(), Label: methodName(&saved[i])})
	}
	options = append(options,
		ui.Option{Value: string(payment.Wallet), Label: ui.Join(c.Word(payment.Wallet), c.Money(balance))},
		ui.Option{Value: string(payment.GiftCard), Label: c.Word(payment.GiftCard)},
	)
	return []form.Field{
		form.Of(form.Select, "method", options...).As("Payment method").Must(),
		form.Of(form.Text, "gift_card_code").As("Gift card").Hinted("Its code, if one is used."),
	}, nil
}

var errDeclined = fault.New(fault.Conflict, "%s", ui.Key("The payment was declined. Please pay in another way."))

// paying makes a form's Do from an operation that pays towards an order. If Stripe has yet to
// answer after a moment, or the bank has a question, the customer goes on to the page that says so.
func paying[T any](pay func(*postgres.Tx, T) (*order.Order, error)) ui.Handler {
	return func(c *ui.Context) error {
		var o *order.Order
		err := ui.Transact(func(tx *postgres.Tx, input T) (err error) {
			o, err = pay(tx, input)
			return err
		})(c)
		if err != nil || o == nil { // a form that is sent again runs nothing
			return err
		}
		c.App.Checkout.AwaitCharge(c.Context(), o.ID)
		payments, err := postgres.Get(c.Context(), c.App.DB, func(tx *postgres.Tx) ([]payment.Payment, error) {
			return payment.OfOrder(tx, o.ID)
		})
		switch {
		case err != nil, len(payments) == 0:
			return err
		case payments[0].Status == payment.Failed:
			return errDeclined
		case payments[0].Status.Open():
			return c.GoTo(checkout.PortalPath)
		default:
			return nil
		}
	}
}

// debtNotice points to the payment page, if there is something to pay.
func debtNotice(c *ui.Context, tx *postgres.Tx) (ui.Block, error) {
	open, err := order.OpenOf(tx.Actor.ID).First(tx, ui.PageSize)
	if err != nil {
		return nil, err
	}
	due := order.TotalDue(open)
	return ui.When[ui.Block](due > 0, ui.Notice{
		Tone: ui.Warn, Text: c.T("Still to pay: %s", c.Money(due)),
		Actions: []ui.Action{{Label: c.T("Pay"), URL: checkout.PortalPath, Tone: ui.Good}},
	}), nil
}

func showPayments(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	open, err := order.OpenOf(tx.Actor.ID).First(tx, ui.PageSize)
	if err != nil {
		return nil, err
	}
	fields, err := tenderFields(c, tx)
	if err != nil {
		return nil, err
	}
	due := ui.List{Empty: "Everything is paid."}
	for i := range open {
		item, err := dueItem(c, tx, &open[i], fields)
		if err != nil {
			return nil, err
		}
		due.Items = append(due.Items, item)
	}
	methods, err := methodsCard(c, tx)
	if err != nil {
		return nil, err
	}
	return []ui.Block{ui.Section(c.T("To pay"), due), methods}, nil
}

func dueItem(c *ui.Context, tx *postgres.Tx, o *order.Order, fields []form.Field) (ui.Item, error) {
	item := ui.Item{
		Title: cmp.Or(o.Item, o.Description, c.T("Purchase")), Detail: c.Day(o.CreatedAt), Aside: c.Money(o.Due()),
	}
	if o.DueOn != "" {
		item.Detail = c.T("Due on %s", c.Day(o.DueOn))
	}
	payments, err := payment.OfOrder(tx, o.ID)
	if err != nil {
		return ui.Item{}, err
	}
	if i := slices.IndexFunc(payments, func(p payment.Payment) bool { return p.Status.Open() }); i >= 0 {
		return underWay(c, item, &payments[i]), nil
	}
	item.Forms = ui.Forms{{
		ID: ui.FormID("pay", o.ID), Submit: "Pay", Confirm: "Pay this now?", Done: "Thank you.",
		Folded: true, Fields: fields, Limit: purchases(c),
		Do: paying(func(tx *postgres.Tx, chosen tenderChoice) (*order.Order, error) {
			return o, ui.ErrorOf(c.App.Checkout.Pay(tx, o.ID, chosen.tender()))
		}),
	}}
	mayCancel, err := checkout.CustomerMayCancel(tx, o)
	if err != nil {
		return ui.Item{}, err
	}
	if mayCancel {
		item.Forms = append(
			item.Forms,
			ui.Button("Cancel order", o.ID, c.App.Checkout.CancelOrder).Asking(ui.Irreversible),
		)
	}
	return item, nil
}

// underWay returns an order's item while a payment has no outcome yet.
func underWay(c *ui.Context, item ui.Item, p *payment.Payment) ui.Item {
	item.Detail = c.T("The payment is under way.")
	c.Page.Poll = c.Page.Poll || checkout.Unanswered(p)
	if checkout.NeedsConfirmation(p) {
		item.Detail, item.Forms = c.T("Your bank asks you to confirm this payment."), ui.Forms{confirmation(c, p)}
	}
	if p.Method == payment.Provider && p.Status == payment.Pending {
		item.Forms = append(item.Forms, ui.Button("Cancel payment", p.ID, c.App.Checkout.CancelOnlinePayment))
	}
	return item
}

func confirmation(c *ui.Context, p *payment.Payment) *ui.Form {
	confirm := func(c *ui.Context) error {
		back := checkout.PortalPath + "?confirmed=" + p.ID.String()
		page, err := c.App.Checkout.BeginConfirmation(c.Context(), p.ID, c.App.Config.BaseURL+back)
		if err != nil {
			return err
		}
		if page == "" {
			return c.GoTo(back)
		}
		return toStripe(c, c.T("Your bank asks you to confirm this payment."), page)
	}
	return &ui.Form{ID: ui.FormID("confirm", p.ID), Submit: "Confirm", Quiet: true, Limit: purchases(c), Do: confirm}
}
