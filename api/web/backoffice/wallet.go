package backoffice

import (
	"cmp"
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/internal/sales/giftcard"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/wallet"
)

func serveWallet(s *ui.Site) {
	t := tab{s, "/wallet"}
	t.show(walletTab)
	t.form("/adjust", actor.Desk, plainly(func(c *ui.Context) ui.Form {
		return ui.Form{Submit: c.T("Adjust the balance"), Fields: []ui.Field{
			{Name: "amount", Kind: ui.Money, Label: c.T("Amount"), Hint: c.T("A minus sign takes money out."), Required: true, Focus: true, Half: true},
			{Name: "reason", Label: c.T("Reason"), Half: true, Options: ui.Words(c,
				wallet.TopUp, wallet.Goodwill, wallet.Adjustment, wallet.Purchase, wallet.Refund, wallet.Penalty, wallet.PenaltyReversal)},
			{Name: "note", Label: c.T("Note")},
		}}
	}), forCustomer(wallet.Adjust))
	t.form("/redeem", actor.Desk, plainly(func(c *ui.Context) ui.Form {
		return ui.Form{Submit: c.T("Redeem a gift card"), Fields: []ui.Field{{Name: "gift_card_code", Label: c.T("Code"), Required: true, Focus: true}}}
	}), func(c *ui.Context, tx *postgres.Tx, who person, _ uuid.UUID) error {
		return giftcard.Redeem(tx, who.ID, ui.Bind[giftcard.Redemption](c))
	})
}

func walletTab(c *ui.Context, tx *postgres.Tx, who person) ([]ui.Block, error) {
	purse, purseErr := wallet.SummaryOf(tx, who.ID)
	entries, next, err := pageOf[wallet.Transaction](c, of(tx, who), "skip")
	history := ui.Table{
		Columns: []string{c.T("Date"), c.T("Reason"), c.T("Note"), ">" + c.T("Amount")},
		Next:    next, Empty: c.T("No entries yet. Top up the balance, or redeem a gift card."),
	}
	for _, entry := range entries {
		note, noteErr := vault.Peek[string](tx, entry.Note)
		err = fault.First(err, noteErr)
		history.Add(ui.Text(c.Time(entry.CreatedAt)), ui.Text(c.Word(entry.Reason)), ui.Text(note), ui.Text(c.Money(entry.Amount)))
	}
	uses, next, usesErr := pageOf[pass.Entry](c, of(tx, who), "credits")
	credits := ui.Table{
		Columns: []string{c.T("Date"), c.T("Reason"), ">" + c.T("Credits")},
		Next:    next, Empty: c.T("Credits come with a pass."),
	}
	for _, use := range uses {
		credits.Add(ui.Text(c.Time(use.CreatedAt)), ui.Text(cmp.Or(ui.When(use.Reason == "spent", c.T("Used")), c.Word(use.Reason))), ui.Text(fmt.Sprintf("%+d", use.Credits)))
	}
	here := at(who, "/wallet")
	return []ui.Block{
		ui.Stats{
			ui.Is(c.T("Balance"), c.Money(purse.Balance)), ui.Is(c.T("Available"), c.Money(purse.Available)),
			ui.Is(c.T("Credits"), c.Number(purse.Credits)), ui.Is(c.T("Expires"), c.Day(purse.CreditsExpiry)),
		},
		ui.Section(c.T("Balance"), history, here.link(c.T("Redeem a gift card"), "/redeem", true), here.link(c.T("Adjust the balance"), "/adjust", true)),
		ui.Section(c.T("Credits"), credits, at(who, "/memberships").link(c.T("Grant a pass"), "/passes/new", true)),
	}, fault.First(purseErr, usesErr, err)
}
