package portal

import (
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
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
	entries, err := history(
		c,
		tx,
		"Top up at the front desk, or redeem a gift card.",
		func(t *wallet.Transaction) ui.Item {
			return ui.Item{Title: c.Word(t.Reason), Detail: c.Time(t.CreatedAt), Aside: c.Money(t.Amount)}
		},
	)
	if err != nil {
		return nil, err
	}
	redeem := &ui.Form{
		ID: "redeem", Submit: "Redeem a gift card", Folded: true, Limit: purchases(c),
		Fields: []form.Field{form.Of(form.Text, "gift_card_code").As("Code").Must()},
		Do:     ui.With(tx.Actor.ID, giftcard.Redeem),
	}
	return []ui.Block{ui.Card{Blocks: []ui.Block{figures, redeem}}, ui.Section(c.T("Transactions"), entries)}, nil
}

func showReceipts(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	const none = "Your first purchase will show here."
	debt, err := debtNotice(c, tx)
	if err != nil {
		return nil, err
	}
	invoices, err := history(c, tx, none, func(i *invoice.Invoice) ui.Item {
		return ui.Item{
			Title: c.Word(
				i.Kind,
			) + " " + i.Number,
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
		return ui.Item{Title: method, Detail: ui.Join(c.Time(p.CreatedAt), c.Word(p.Status)), Aside: c.Money(p.Amount)}
	})
	if err != nil {
		return nil, err
	}
	return []ui.Block{debt, ui.Section("", invoices), ui.Section(c.T("Payments"), payments)}, nil
}
