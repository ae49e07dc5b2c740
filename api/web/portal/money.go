package portal

import (
	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/giftcard"
	"github.com/kith-crm/kith/internal/sales/invoice"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/wallet"
)

// history lists a page of the customer's rows of one table, newest first. Empty is English.
func history[R any](c *ui.Context, tx *postgres.Tx, empty string, show func(*R) ui.Item) (ui.List, error) {
	rows, pager, err := ui.Paged(c.Window("skip"), tx, customer.Rows[R](tx.Actor.ID))
	if err != nil {
		return ui.List{}, err
	}
	list := ui.List{Empty: empty, Pager: pager}
	for i := range rows {
		list.Items = append(list.Items, show(&rows[i]))
	}
	return list, nil
}

func walletFigures(c *ui.Context, tx *postgres.Tx) (ui.Stats, error) {
	summary, err := wallet.SummaryOf(tx, tx.Actor.ID)
	if err != nil {
		return nil, err
	}
	return ui.Stats{
		ui.Is(c.T("Balance"), c.Money(summary.Balance)),
		ui.Is(c.T("Credits"), c.Number(summary.Credits)),
	}, nil
}

func showWallet(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	figures, err := walletFigures(c, tx)
	if err != nil {
		return nil, err
	}
	const none = "Top up your wallet, or redeem a gift card."
	entries, err := history(c, tx, none, func(t *wallet.Transaction) ui.Item {
		return ui.Item{Title: c.Word(t.Reason), Detail: c.Time(t.CreatedAt), Aside: c.Money(t.Amount)}
	})
	if err != nil {
		return nil, err
	}
	topUp, err := topUpBlock(c, tx)
	if err != nil {
		return nil, err
	}
	redeem := effects.With(c, &ui.Form{
		ID: "redeem", Submit: "Redeem a gift card", Folded: true, Limit: purchases(c),
		Fields: []form.Field{form.Of(form.Text, "gift_card_code").As("Code").Must()},
	}, tx.Actor.ID, giftcard.Redeem)
	return []ui.Block{
		ui.Card{Blocks: []ui.Block{figures, topUp, redeem}}, ui.Section(c.T("Transactions"), entries),
	}, nil
}

// topUpBlock returns the form for a top-up by card, or else says how to get there.
func topUpBlock(c *ui.Context, tx *postgres.Tx) (ui.Block, error) {
	settings, err := billing.Current(tx)
	if err != nil {
		return nil, err
	}
	if !settings.HasStripe() {
		return ui.Paragraph(c.T("You can top up at the front desk.")), nil
	}
	saved, err := effects.SavedMethods(tx, tx.Actor.ID)
	if err != nil {
		return nil, err
	}
	if len(saved) == 0 {
		return ui.Buttons{{Label: c.T("Add a card to top up"), URL: checkout.PortalPath}}, nil
	}
	f := &ui.Form{
		ID: "top-up", Submit: "Top up by card", Confirm: "Pay this now?", Done: "Thank you.", Folded: true,
		Limit: purchases(c), Fields: []form.Field{
			form.Of(form.Money, "amount").Must(),
			form.Of(form.Select, "payment_method_id", saved...).As("Payment method").Must(),
		},
	}
	return effects.Form(c, f, func(tx *postgres.Tx, t checkout.TopUp) error {
		return ui.ErrorOf(c.App.Checkout.TopUpWallet(tx, tx.Actor.ID, t))
	}), nil
}

func showReceipts(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	const none = "Your first purchase will show here."
	debt, err := debtNotice(c, tx)
	if err != nil {
		return nil, err
	}
	invoices, err := history(c, tx, none, func(i *invoice.Invoice) ui.Item {
		return ui.Item{
			Title:  c.Word(i.Kind) + " " + i.Number,
			Detail: c.Day(i.IssuedOn),
			Aside:  c.Money(i.Total),
			URL:    i.Link(tx, ""),
		}
	})
	if err != nil {
		return nil, err
	}
	payments, err := history(c, tx, none, func(p *payment.Payment) ui.Item {
		method := c.Word(p.Method)
		if p.Method == payment.Provider {
			method = c.T("Online payment")
		}
		detail := ui.Join(c.Time(p.CreatedAt), c.Word(p.Status), effects.Failure(c, p))
		return ui.Item{Title: method, Detail: detail, Aside: c.Money(p.Amount)}
	})
	if err != nil {
		return nil, err
	}
	return []ui.Block{debt, ui.Section("", invoices), ui.Section(c.T("Payments"), payments)}, nil
}
