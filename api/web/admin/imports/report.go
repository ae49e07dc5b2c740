package imports

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/admin/customers"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/transfer/importer"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

func showImport(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	i, details, err := openImport(c, tx)
	if err != nil {
		return nil, err
	}
	frame(c, i, details)
	blocks, counts := []ui.Block{problemOf(c, details)}, i.Committed
	if i.Withdrawn {
		blocks = append(blocks, withdrawal(c, i))
	}
	if i.Status == importer.Ready || i.Status == importer.Analysing {
		counts = i.Planned
	}
	switch {
	case c.Page.Poll:
		progress := ui.Progress{Label: c.Word(i.Status), Done: counts.Rows(), Total: i.TotalRows}
		return append(blocks, ui.Section("", progress)), nil
	case i.Status == importer.Ready:
		c.Page.Subtitle = c.T("Nothing changes until you have seen the result and confirmed it.")
		blocks = append(append(blocks, totals(c, counts)), previewOf(c, details)...)
	case i.Status == importer.Completed:
		blocks = append(blocks, ui.Notice{Tone: ui.Good, Text: c.T("The import is done."), Actions: []ui.Action{
			{Label: c.T("Customers"), URL: "/admin/customers"}, {Label: c.T("Duplicates"), URL: "/admin/duplicates"},
		}}, totals(c, counts))
	case i.Status == importer.Expired && counts.Rows() == 0:
		return append(blocks, ui.Section("", ui.Empty{
			Text:    c.T("The file was deleted, after 7 days or because a customer was erased. Upload it again."),
			Actions: []ui.Action{{Label: c.T("New import"), URL: listURL + "/new"}},
		})), nil
	case i.Status.Over():
		return append(blocks, totals(c, counts)), nil
	default:
		return blocks, nil
	}
	if details.Layout == nil {
		return blocks, nil
	}
	remarks, err := remarksOn(c, tx, i.ID)
	if err != nil {
		return nil, err
	}
	failed := ui.Path(importURL(i.ID)).Link(c.T("Download the failed rows"), "/failed-rows")
	return append(blocks, ui.Section(c.T("Remarks"), remarks, failed.If(counts.Errors > 0))), nil
}

func withdrawal(c *ui.Context, i *importer.Import) ui.Notice {
	return ui.Notice{Tone: ui.Warn, Text: c.T(
		"A customer was erased on %s. Any row could be about them, so the file and the report were deleted.",
		c.Day(i.ExpiresAt))}
}

func frame(c *ui.Context, i *importer.Import, details importer.Details) {
	here, ready := ui.Path(importURL(i.ID)), i.Status == importer.Ready
	c.Page.Title, c.Page.Badges = cmp.Or(details.Options.FileName, c.T("Import")), []ui.Cell{ui.Status(c, i.Status)}
	c.Page.Poll = i.Status == importer.Analysing || i.Status == importer.Committing
	c.Page.Actions = []ui.Action{
		c.WorkflowLink(importer.Workflow.ID(i.ID)),
		here.Button(c.T("Stop"), "/cancel").Asking(c.T(ui.Irreversible)).If(!i.Status.Over()),
		here.Link(c.T("Change the columns"), "/columns").If(ready || i.Status == importer.NeedsInput),
		here.Button(c.T("Import now"), "/commit").Asking(c.T(ui.Irreversible)).In(ui.Good).If(ready),
	}
}

func totals(c *ui.Context, counts importer.Counts) ui.Stats {
	return ui.Stats{
		ui.Is(c.T("New"), c.Number(counts.Created)),
		ui.Is(c.T("Updated"), c.Number(counts.Updated)),
		ui.Is(c.T("Skipped"), c.Number(counts.Skipped)),
		ui.Is(c.T("Duplicates"), c.Number(counts.Duplicates)),
		ui.Is(c.T("Errors"), c.Number(counts.Errors)),
	}
}

func previewOf(c *ui.Context, details importer.Details) (blocks []ui.Block) {
	if unmapped := cmp.Or(details.Layout, new(clientlist.Layout)).Unmapped(); len(unmapped) > 0 {
		leftOut := c.T("These columns are left out: %s", strings.Join(unmapped, ", "))
		blocks = append(blocks, ui.Notice{Tone: ui.Warn, Text: leftOut})
	}
	table := ui.Table{Columns: []string{"Name", "Email", "Phone", "Date of birth", "Address"}}
	for _, row := range details.Preview {
		table.Add(
			ui.Cell{Text: strings.TrimSpace(row.FirstName + " " + row.LastName), Tags: row.Tags},
			ui.Text(row.Email), ui.Text(row.Phone), ui.Text(c.Day(row.BirthDate)),
			ui.Text(ui.Join(row.Street, row.PostalCode, row.City)),
		)
	}
	return append(blocks, ui.Section(c.T("Preview"), table))
}

func remarksOn(c *ui.Context, tx *postgres.Tx, id uuid.UUID) (ui.Table, error) {
	after, _ := strconv.ParseInt(c.Query("after"), 10, 32)
	remarks, more, err := importer.Notes(tx, id, int(max(after, 0)), ui.PageSize, nil)
	if err != nil && !fault.Has(err, fault.Gone) {
		return ui.Table{}, err
	}
	table := ui.Table{Columns: []string{"Line", "Status", "Note", ""}, Empty: "No remarks."}
	for _, remark := range remarks {
		outcome := ui.Cell{Text: c.Word(remark.Outcome), Tone: ui.Plain}
		if remark.Outcome == importer.Refused {
			outcome.Tone = ui.Bad
		}
		open := ui.Action{Label: c.T("Open their record"), URL: customers.URL(remark.CustomerID)}
		table.Add(
			ui.Text(strconv.Itoa(remark.Line)), outcome, ui.Cell{Text: c.Reason(remark.Message), Sub: remark.Column},
			ui.Do(open.If(remark.CustomerID != uuid.Nil)),
		)
		table.Pager.Next = ui.When(more, c.Here("after", strconv.Itoa(remark.Line)))
	}
	return table, nil
}
