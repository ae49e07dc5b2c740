package finance

import (
	"cmp"
	"io"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/accounting"
)

func showReport(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	month, err := accounting.ParseMonth(tx, c.Query("month"))
	if err != nil {
		return nil, err
	}
	r, err := accounting.ReportOn(tx, month)
	if err != nil {
		return nil, err
	}
	c.Page.Subtitle = c.Day(month.First) + " – " + c.Day(month.Last)
	before, after := month.First.AddMonths(-1), month.First.AddMonths(1)
	c.Page.Actions = []ui.Action{
		{Label: "‹ " + c.Month(before), URL: ReportURL(before)},
		{Label: c.Month(after) + " ›", URL: ReportURL(after), Hidden: after > c.Today()},
		{
			Label:  c.T("Download the invoices"),
			URL:    reportURL + "/invoices?month=" + month.Name(),
			Hidden: !c.Is(actor.Admins),
		},
	}
	return []ui.Block{
		ui.Stats{
			{
				Label: c.T("Revenue"),
				Cell:  ui.Cell{Text: c.Money(r.Revenue), Sub: c.T("Invoices less credit notes, with VAT")},
			},
			ui.Is(c.T("VAT"), c.Money(r.VAT)),
			{
				Label: c.T("Money taken"),
				Cell:  ui.Cell{Text: c.Money(r.MoneyTaken), Sub: c.T("Cash, bank and online, less refunds")},
			},
		},
		ui.Columns{
			ui.Section(c.T("Revenue by product"), sharesTable(c, r.ByProduct, c.T("Other sales"))),
			ui.Stack{
				ui.Section(c.T("Revenue by outlet"), sharesTable(c, r.ByOutlet, c.T("No outlet"))),
				ui.Section(c.T("VAT"), ratesTable(c, r.ByRate)),
			},
		},
		ui.Columns{outstandingCard(c, r), besideCard(c, r.Beside)},
		ui.Section(c.T("Money taken"), takingsTable(c, r)),
	}, nil
}

// ReportURL returns the address of the report for a day's month.
func ReportURL(day date.Date) string { return reportURL + "?month=" + string(day[:len("2006-01")]) }

func sharesTable(c *ui.Context, shares []accounting.Share, rest string) ui.Table {
	table := ui.Table{Columns: []string{"Name", ">VAT", ">Revenue"}, Empty: "Nothing was invoiced in this month."}
	for _, share := range shares {
		table.Add(ui.Text(cmp.Or(share.Name, rest)), ui.Text(c.Money(share.VAT)), ui.Text(c.Money(share.Amount)))
	}
	return table
}

func ratesTable(c *ui.Context, rates []accounting.RateShare) ui.Table {
	table := ui.Table{
		Columns: []string{"VAT (%)", ">Net", ">VAT", ">Revenue"}, Empty: "Nothing was invoiced in this month.",
	}
	for _, share := range rates {
		table.Add(ui.Text(share.Rate.String()+"\u00a0%"), ui.Text(c.Money(share.Amount-share.VAT)),
			ui.Text(c.Money(share.VAT)), ui.Text(c.Money(share.Amount)))
	}
	return table
}

func takingsTable(c *ui.Context, r *accounting.Report) ui.Table {
	table := ui.Table{Columns: []string{"Date", ">Cash", ">Bank", ">Provider", ">Total"}}
	add := func(label string, t accounting.Takings) {
		cells := []ui.Cell{ui.Text(label)}
		for _, amount := range []int64{t.Cash, t.Bank, t.Provider} {
			cells = append(cells, ui.Text(ui.When(amount != 0, c.Money(amount))))
		}
		table.Add(append(cells, ui.Text(c.Money(t.Total())))...)
	}
	add(c.T("The whole month"), r.ByMethod)
	for _, day := range r.ByDay {
		add(c.Day(day.Day), day.Takings)
	}
	return table
}

func outstandingCard(c *ui.Context, r *accounting.Report) ui.Card {
	o := r.Outstanding
	debts := ui.When(o.WalletDebts > 0, c.T("After debts of %s", c.Money(o.WalletDebts)))
	return ui.Section(c.T("Outstanding on %s", c.Day(min(r.Last, c.Today()))), ui.Facts{
		{Label: c.T("Unpaid invoices"), Cell: ui.Cell{Text: c.Money(o.OpenItems), URL: salesURL + "/open-items"}},
		{Label: c.T("Wallets"), Cell: ui.Cell{Text: c.Money(o.Wallets), Sub: debts}},
		ui.Is(c.T("Gift cards"), c.Money(o.GiftCards)),
		{Label: c.T("Passes"), Cell: ui.Cell{Text: c.Money(o.Passes), Sub: c.T("%d credits", o.PassCredits)}},
	})
}

func besideCard(c *ui.Context, b accounting.Beside) ui.Card {
	return ui.Section(c.T("Not part of revenue"), ui.Facts{
		ui.Is(c.T("Gift cards sold"), c.Money(b.GiftCardsSold)),
		ui.Is(c.T("Charged to wallets"), c.Money(b.WalletCharges)),
		ui.Is(c.T("Goodwill"), c.Money(b.Goodwill)),
		ui.Is(c.T("Written off"), c.Money(b.WrittenOff)),
	})
}

func downloadInvoices(c *ui.Context) error {
	var month accounting.Month
	ids, err := postgres.Get(c.Context(), c.App.DB, func(tx *postgres.Tx) (_ []uuid.UUID, err error) {
		if month, err = accounting.ParseMonth(tx, c.Query("month")); err != nil {
			return nil, err
		}
		return accounting.InvoicesOf(tx, month)
	})
	if err != nil {
		return err
	}
	return c.Download("invoices-"+month.Name()+".zip", "application/zip", func(w io.Writer) error {
		return accounting.WriteInvoices(c.Context(), c.App.DB, ids, w)
	})
}
