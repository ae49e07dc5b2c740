package portal

import (
	"cmp"
	"slices"

	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/wallet"
)

// tenderFields asks for an effects.Choice, with the default method first.
func tenderFields(c *ui.Context, tx *postgres.Tx) ([]form.Field, error) {
	options, err := effects.SavedMethods(tx, tx.Actor.ID)
	if err != nil {
		return nil, err
	}
	balance, err := wallet.Balance(tx, tx.Actor.ID)
	if err != nil {
		return nil, err
	}
	settings, err := billing.Current(tx)
	if err != nil {
		return nil, err
	}
	method := form.Of(form.Select, "method").As("Payment method").Must()
	if len(options) == 0 && settings.HasStripe() {
		method.Hint = "To pay by card, first add one under Pay."
	}
	options = append(options,
		ui.Option{Value: string(payment.Wallet), Label: ui.Join(c.Word(payment.Wallet), c.Money(balance))},
		ui.Option{Value: string(payment.GiftCard), Label: c.Word(payment.GiftCard)},
	)
	method.Options = options
	return []form.Field{
		method, form.Of(form.Text, "gift_card_code").As("Gift card").Hinted("Its code, if one is used."),
	}, nil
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
	purposes, err := effects.Purposes(c, tx, open)
	if err != nil {
		return nil, err
	}
	topUps, err := payment.OpenTopUps(tx.Actor.ID).First(tx, ui.PageSize)
	if err != nil {
		return nil, err
	}
	due := ui.List{Empty: "Everything is paid."}
	for i := range topUps {
		item := ui.Item{Title: c.Word(wallet.TopUp), Aside: c.Money(topUps[i].Amount)}
		due.Items = append(due.Items, underWay(c, item, &topUps[i]))
	}
	for i := range open {
		item, err := dueItem(c, tx, &open[i], fields)
		if err != nil {
			return nil, err
		}
		item.Title = ui.Join(item.Title, purposes[open[i].ID])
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
	pay := &ui.Form{
		ID: ui.FormID("pay", o.ID), Submit: "Pay", Confirm: "Pay this now?", Done: "Thank you.",
		Folded: true, Fields: fields, Limit: purchases(c),
	}
	item.Forms = ui.Forms{effects.Form(c, pay, func(tx *postgres.Tx, chosen effects.Choice) error {
		return ui.ErrorOf(c.App.Checkout.Pay(tx, o.ID, chosen.Tender()))
	})}
	mayCancel, err := checkout.CustomerMayCancel(tx, o)
	if err != nil {
		return ui.Item{}, err
	}
	if mayCancel {
		cancel := effects.Button(c, "Cancel order", o.ID, c.App.Checkout.CancelOrder)
		item.Forms = append(item.Forms, cancel.Asking(ui.Irreversible))
	}
	return item, nil
}

// underWay returns an order's item while a payment has no outcome yet.
func underWay(c *ui.Context, item ui.Item, p *payment.Payment) ui.Item {
	item.Detail = effects.Standing(c, p)
	c.Page.Poll = c.Page.Poll || checkout.Unanswered(p)
	if checkout.NeedsConfirmation(p) {
		item.Forms = ui.Forms{confirmation(c, p)}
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
