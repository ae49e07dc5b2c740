package settings

import (
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/invoice"
)

const archivePath ui.Path = "/admin/settings/archive"

func archiveCard(c *ui.Context, settings *billing.Settings) ui.Card {
	f := &ui.Form{ID: "archive", Record: settings, Edits: true, Fields: []form.Field{
		form.Of(form.Check, "archive_invoices").As("Keep the invoices of erased customers with their recipient"),
		number("archive_years", "Years from the end of the financial year").Must(),
	}}
	ui.Previewed(f, func(tx *postgres.Tx, changes billing.Changes) (ui.Effects, error) {
		if err := billing.Update(tx, changes); err != nil {
			return nil, err
		}
		outcome := c.T("Off: an erasure removes the recipient from invoices")
		if changes.ArchiveInvoices.Value {
			outcome = c.T("Invoices keep their recipient for %d years from the end of the financial year",
				changes.ArchiveYears.Value)
		}
		return ui.Effects{outcome, c.T("This holds for erasures from now on.")}, nil
	})
	return ui.Card{
		Title: c.T("Invoice archive"), Narrow: true, Blocks: []ui.Block{f},
		Text: c.T("Swiss law asks for ten years.") + " " +
			c.T("Only admins can open them, and each time is recorded."),
		Actions: []ui.Action{archivePath.Link(c.T("Show"), "")},
	}
}

func showArchive(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	settings, err := billing.Current(tx)
	if err != nil {
		return nil, err
	}
	archived, pager, err := ui.Paged(c.Window("skip"), tx, invoice.Archive(c.Query("number")))
	if err != nil {
		return nil, err
	}
	table := ui.Table{
		Columns: []string{"Invoice", "Date", "Kept until", ""}, Pager: pager,
		Empty: "Nothing here. An invoice enters the archive when its customer is erased.",
	}
	for _, a := range archived {
		table.Add(ui.Text(a.Number), ui.Text(c.Day(a.IssuedOn)), ui.Text(c.Day(a.KeepUntil)),
			ui.Do(archivePath.Row(a.ID).Link("PDF", "")))
	}
	c.Page.Subtitle = c.T("Only admins can open them, and each time is recorded.")
	off := ui.Notice{
		Tone: ui.Warn, Text: c.T("Off: an erasure removes the recipient from invoices"),
		Actions: []ui.Action{{Label: c.T("Billing"), URL: settingsURL + "/billing"}},
	}
	search := ui.Filter{
		Live: "results", Submit: "Search", Fields: []form.Field{form.Of(form.Search, "number").As("Invoice")},
	}
	return []ui.Block{
		ui.When[ui.Block](!settings.ArchiveInvoices, off), search, ui.Card{ID: "results", Blocks: []ui.Block{table}},
	}, nil
}

func downloadArchived(c *ui.Context) error {
	file, err := postgres.Get(c.Context(), c.App.DB, func(tx *postgres.Tx) (invoice.File, error) {
		return invoice.PrintArchived(tx, c.ID("id"), "")
	})
	if err != nil {
		return err
	}
	return c.Attach(file.Name, invoice.ContentType, file.Content)
}
