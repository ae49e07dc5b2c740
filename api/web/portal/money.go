package portal

import (
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/panel"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/giftcard"
	"github.com/kith-crm/kith/internal/sales/invoice"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/wallet"
)

const pageSize = 50

// history lists a page of the customer's rows of one table, newest first, with a link to the older ones.
func history[R any](v *panel.Visit, tx *postgres.Tx, title, empty string, show func(*R) panel.Item) (panel.Section, error) {
	rows, total, err := customer.Owned[R](tx, tx.Actor.ID, postgres.Page{Limit: pageSize, Skip: v.Skip()})
	s := panel.Section{Title: v.T(title), Items: &panel.List{Empty: v.T(empty)}, Links: v.Pages(pageSize, int64(v.Skip()+pageSize) < total)}
	for i := range rows {
		s.Items.Items = append(s.Items.Items, show(&rows[i]))
	}
	return s, err
}

func figures(v *panel.Visit, summary wallet.Summary) []panel.Fact {
	return []panel.Fact{
		{Label: v.T("Balance"), Value: v.Money(summary.Balance)}, {Label: v.T("Credits"), Value: v.Number(summary.Credits)},
	}
}

func showWallet(v *panel.Visit, tx *postgres.Tx) ([]panel.Section, error) {
	summary, summaryErr := wallet.SummaryOf(tx, tx.Actor.ID)
	entries, err := history(v, tx, "Transactions", "Top up at the front desk, or redeem a gift card.", func(t *wallet.Transaction) panel.Item {
		return panel.Item{Title: v.Word(t.Reason), Detail: v.Time(t.CreatedAt), Aside: v.Money(t.Amount)}
	})
	redeem := &panel.Form{
		ID: "redeem", Submit: "Redeem a gift card", Folded: true, Limit: purchases(v), Fields: []form.Field{form.Of(form.Text, "gift_card_code").As("Code").Must()},
		Do: panel.Transact(func(tx *postgres.Tx, r giftcard.Redemption) error { return giftcard.Redeem(tx, tx.Actor.ID, r) }),
	}
	return panel.Cards(panel.Section{Figures: figures(v, summary), Forms: panel.One(redeem)}, entries), fault.First(summaryErr, err)
}

func showReceipts(v *panel.Visit, tx *postgres.Tx) ([]panel.Section, error) {
	s, err := history(v, tx, "Invoices and receipts", "Your first purchase will show here.", func(i *invoice.Invoice) panel.Item {
		return panel.Item{
			Title: v.Word(i.Kind) + " " + i.Number, Detail: v.Day(i.IssuedOn), Aside: v.Money(i.Total), URL: i.Link(tx, ""),
		}
	})
	payments, paymentsErr := history(v, tx, "Payments", "Your first purchase will show here.", func(p *payment.Payment) panel.Item {
		method := v.Word(p.Method)
		if p.Method == payment.Provider {
			method = v.T("Online payment")
		}
		return panel.Item{Title: method, Detail: v.Time(p.CreatedAt) + " · " + v.Word(p.Status), Aside: v.Money(p.Amount)}
	})
	s.Title = "" // the page has the same
	debt, debtErr := debtNotice(v, tx)
	return append(debt, s, payments), fault.First(err, paymentsErr, debtErr)
}
