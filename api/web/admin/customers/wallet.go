package customers

import (
	"fmt"

	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/internal/sales/giftcard"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/wallet"
)

func registerWallet(site *ui.Site) {
	t := tab{site: site, path: "/wallet"}
	t.show(parts(walletFigures, walletHistory, creditHistory))
	t.action("/adjust", actor.Desk, static(askAdjustment))
	t.action("/redeem", actor.Desk, static(func(c *ui.Context, who *customer.Customer) *ui.Form {
		code := form.Of(form.Text, "gift_card_code").As("Code").Must().Focused()
		return effects.With(c, &ui.Form{Submit: "Redeem a gift card", Fields: []form.Field{code}}, who.ID,
			giftcard.Redeem)
	}))
}

func askAdjustment(c *ui.Context, who *customer.Customer) *ui.Form {
	reasons := ui.Words(c, wallet.TopUp, wallet.Goodwill, wallet.Adjustment, wallet.Purchase, wallet.Refund,
		wallet.Penalty, wallet.PenaltyReversal, wallet.OpeningBalance)
	f := &ui.Form{Submit: "Adjust the balance", Fields: []form.Field{
		form.Of(form.Money, "amount").Hinted("A minus sign takes money out, and so does a penalty.").Must().Focused().
			Beside(),
		form.Of(form.Select, "reason", reasons...).Beside(),
		form.Of(form.Text, "note"),
	}}
	return effects.Form(c, f, func(tx *postgres.Tx, draft wallet.Draft) error {
		return ui.ErrorOf(wallet.Adjust(tx, who.ID, draft))
	})
}

func walletFigures(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
	summary, err := wallet.SummaryOf(tx, who.ID)
	if err != nil {
		return nil, err
	}
	return ui.Stats{
		ui.Is(c.T("Balance"), c.Money(summary.Balance)), ui.Is(c.T("Available"), c.Money(summary.Available)),
		ui.Is(c.T("Credits"), c.Number(summary.Credits)), ui.Is(c.T("Expires"), c.Day(summary.CreditsExpiry)),
	}, nil
}

func walletHistory(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
	entries, pager, err := rowsOf[wallet.Transaction](c, tx, who, "skip")
	if err != nil {
		return nil, err
	}
	table := ui.Table{
		Columns: []string{"Date", "Reason", "Note", ">Amount"},
		Pager:   pager, Empty: "No entries yet. Top up the balance, or redeem a gift card.",
	}
	for _, e := range entries {
		remark, err := vault.Peek[string](tx, e.Note)
		if err != nil {
			return nil, err
		}
		table.Add(ui.Text(c.Time(e.CreatedAt)), ui.Text(c.Word(e.Reason)), ui.Text(remark), ui.Text(c.Money(e.Amount)))
	}
	here := at(who, "/wallet")
	return ui.Section(c.T("Balance"), table,
		here.Link(c.T("Redeem a gift card"), "/redeem"), here.Link(c.T("Adjust the balance"), "/adjust"),
	), nil
}

func creditHistory(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
	entries, pager, err := rowsOf[pass.Entry](c, tx, who, "credits")
	if err != nil {
		return nil, err
	}
	table := ui.Table{Columns: []string{"Date", "Reason", ">Credits"}, Pager: pager, Empty: "Credits come with a pass."}
	for _, e := range entries {
		reason := c.Word(e.Reason)
		if e.Reason == "spent" { // that word is taken for money
			reason = c.T("Used")
		}
		table.Add(ui.Text(c.Time(e.CreatedAt)), ui.Text(reason), ui.Text(fmt.Sprintf("%+d", e.Credits)))
	}
	return ui.Section(c.T("Credits"), table, at(who, "/memberships").Link(c.T("Grant a pass"), "/passes/new")), nil
}
