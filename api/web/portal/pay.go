package portal

import (
	"cmp"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/panel"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/product"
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
func tenderFields(v *panel.Visit, tx *postgres.Tx) ([]form.Field, error) {
	saved, savedErr := postgres.All[payment.SavedMethod](tx.Where("customer_id = ? AND status = ?", tx.Actor.ID, payment.Usable).Order("chosen_at DESC"))
	balance, err := wallet.Balance(tx, tx.Actor.ID)
	var options []ui.Option
	for i := range saved {
		options = append(options, ui.Option{Value: saved[i].ID.String(), Label: methodName(&saved[i])})
	}
	options = append(options,
		ui.Option{Value: string(payment.Wallet), Label: ui.Join(v.Word(payment.Wallet), v.Money(balance))},
		ui.Option{Value: string(payment.GiftCard), Label: v.Word(payment.GiftCard)})
	return []form.Field{
		form.Of(form.Select, "method", options...).As("Payment method").Must(),
		form.Of(form.Text, "gift_card_code").As("Gift card").Hinted("Its code, if one is used."),
	}, fault.First(savedErr, err)
}

// paying makes a form's Do from an operation that pays towards an order. If Stripe has yet to
// answer after a moment, or the bank has a question, the customer goes on to the page that says so.
func paying[T any](pay func(*postgres.Tx, T) (*order.Order, error)) func(*panel.Submission) error {
	return func(s *panel.Submission) error {
		var o *order.Order
		err := panel.Transact(func(tx *postgres.Tx, input T) (err error) {
			o, err = pay(tx, input)
			return err
		})(s)
		if err != nil || o == nil { // a form that is sent again runs nothing
			return err
		}
		s.App.Checkout.AwaitCharge(s.Context(), o.ID)
		return s.Tx(func(tx *postgres.Tx) error {
			payments, err := payment.OfOrder(tx, o.ID)
			if len(payments) > 0 && payments[0].Status == payment.Failed {
				return errDeclined
			} else if len(payments) > 0 && payments[0].Status.Open() {
				s.Next = checkout.PortalPath
			}
			return err
		})
	}
}

var errDeclined = fault.New(fault.Conflict, "%s", ui.Key("The payment was declined. Please pay in another way."))

func openOrders(tx *postgres.Tx) ([]order.Order, error) {
	return postgres.All[order.Order](tx.Where("customer_id = ? AND status = ?", tx.Actor.ID, order.Open).Order("id").Limit(pageSize))
}

// debtNotice points to the payment page, if there is something to pay.
func debtNotice(v *panel.Visit, tx *postgres.Tx) ([]panel.Section, error) {
	open, err := openOrders(tx)
	var due int64
	for i := range open {
		due += open[i].Due()
	}
	return ui.When(due > 0, panel.Cards(panel.Section{
		Attention: true, Text: v.T("Still to pay: %s", v.Money(due)), Links: []panel.Link{{Text: v.T("Pay"), URL: checkout.PortalPath, Primary: true}},
	})), err
}

func showPayments(v *panel.Visit, tx *postgres.Tx) ([]panel.Section, error) {
	open, openErr := openOrders(tx)
	fields, fieldsErr := tenderFields(v, tx)
	methods, err := methodSection(v, tx)
	due := &panel.List{Empty: v.T("Everything is paid.")}
	for i := 0; i < len(open) && err == nil; i++ {
		var item panel.Item
		item, err = dueItem(v, tx, &open[i], fields)
		due.Items = append(due.Items, item)
	}
	return panel.Cards(panel.Section{Title: v.T("To pay"), Items: due}, methods), fault.First(openErr, fieldsErr, err)
}

func dueItem(v *panel.Visit, tx *postgres.Tx, o *order.Order, fields []form.Field) (panel.Item, error) {
	item := panel.Item{Title: cmp.Or(o.Item, o.Description, v.T("Purchase")), Detail: v.Day(o.CreatedAt), Aside: v.Money(o.Due())}
	if o.DueOn != "" {
		item.Detail = v.T("Due on %s", v.Day(o.DueOn))
	}
	payments, err := payment.OfOrder(tx, o.ID)
	if i := slices.IndexFunc(payments, func(p payment.Payment) bool { return p.Status.Open() }); i >= 0 {
		p := &payments[i]
		item.Detail = v.T("The payment is under way.")
		v.Page.Poll = v.Page.Poll || checkout.Unanswered(p)
		if checkout.NeedsConfirmation(p) {
			item.Detail, item.Forms = v.T("Your bank asks you to confirm this payment."), panel.One(confirmation(v, p))
		}
		if p.Method == payment.Provider && p.Status == payment.Pending {
			item.Forms = append(item.Forms, panel.Button("Cancel payment", p.ID, v.App.Checkout.CallOff))
		}
		return item, err
	}
	item.Forms = panel.One(&panel.Form{
		ID: "pay-" + o.ID.String(), Submit: "Pay", Confirm: "Pay this now?", Done: "Thank you.", Folded: true, Fields: fields, Limit: purchases(v),
		Do: paying(func(tx *postgres.Tx, c tenderChoice) (*order.Order, error) {
			return o, ui.ErrorOf(v.App.Checkout.Pay(tx, o.ID, c.tender()))
		}),
	})
	// A pass is handed over only once it is paid. Goods may have left the desk already.
	isPass, kindErr := postgres.Value[bool](tx.Raw("SELECT EXISTS (SELECT FROM products WHERE id = ? AND kind = ?)", o.ProductID, product.Pass))
	if isPass && o.DueOn == "" && o.PaidAt == nil {
		item.Forms = append(item.Forms, panel.Button("Cancel order", o.ID, v.App.Checkout.CancelOrder).Asking("This cannot be undone. Go ahead?"))
	}
	return item, fault.First(err, kindErr)
}

func confirmation(v *panel.Visit, p *payment.Payment) *panel.Form {
	return &panel.Form{ID: "confirm-" + p.ID.String(), Submit: "Confirm", Quiet: true, Limit: purchases(v), Do: func(s *panel.Submission) error {
		back := checkout.PortalPath + "?confirmed=" + p.ID.String()
		page, err := v.App.Checkout.BeginConfirmation(s.Context(), p.ID, v.App.Config.BaseURL+back)
		if page == "" {
			return v.Leave(back, err)
		}
		v.Result = toStripe(v, v.T("Your bank asks you to confirm this payment."), page)
		return err
	}}
}

// toStripe is a link rather than a redirect, because forms may lead to no other host.
func toStripe(v *panel.Visit, text, page string) []panel.Section {
	return panel.Cards(panel.Section{Text: text, Links: []panel.Link{{Text: v.T("Continue to Stripe"), URL: page, Primary: true}}})
}

// backFromStripe fetches what a customer has just saved or confirmed at Stripe, ahead of Stripe's webhook.
func backFromStripe(v *panel.Visit) error {
	var err error
	if id, invalid := uuid.Parse(v.Query("saved")); invalid == nil {
		_, err = v.App.Checkout.FinishSetUp(v.Context(), id)
	} else if id, invalid := uuid.Parse(v.Query("confirmed")); invalid == nil {
		err = v.App.Checkout.FinishConfirmation(v.Context(), id)
	}
	return ui.When(!fault.Has(err, fault.NotFound), err)
}
