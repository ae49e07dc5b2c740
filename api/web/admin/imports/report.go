package imports

import (
	"cmp"
	"net/url"
	"strconv"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/admin/customers"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/transfer/importer"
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
	case i.Status == importer.Undoing:
		done := i.Undone.Removed + i.Undone.Restored + i.Undone.Left
		progress := ui.Progress{Label: c.Word(i.Status), Done: done, Total: max(done, counts.Created+counts.Updated)}
		return append(blocks, ui.Section("", progress)), nil
	case c.Page.Poll:
		progress := ui.Progress{Label: c.Word(i.Status), Done: counts.Rows(), Total: i.TotalRows}
		return append(blocks, ui.Section("", progress)), nil
	case i.Status == importer.Undone:
		return showUndone(c, tx, i)
	case i.Status == importer.Ready:
		c.Page.Subtitle = c.T("Nothing changes until you have seen the result and confirmed it.")
		findings, err := findingsOf(c, tx, i, details)
		if err != nil {
			return nil, err
		}
		blocks = append(append(blocks, totals(c, counts)), findings...)
	case i.Status == importer.Completed:
		theirs := "/admin/customers?import=" + i.ID.String()
		invite := "/admin/customers/bulk?do=invite&scope=all&import=" + i.ID.String()
		blocks = append(blocks, ui.Notice{Tone: ui.Good, Text: c.T("The import is done."), Actions: []ui.Action{
			{Label: c.T("Customers"), URL: theirs}, {Label: c.T("Invite to the portal"), URL: invite},
			{Label: c.T("Duplicates"), URL: "/admin/duplicates"},
		}}, totals(c, counts), controlTotals(c, details.Totals))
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
	if details.Layout == nil && len(details.Files) == 0 {
		return blocks, nil
	}
	after, _ := strconv.ParseInt(c.Query("after"), 10, 32)
	notes, more, err := importer.Notes(tx, i.ID, int(max(after, 0)), ui.PageSize, nil)
	if err != nil && !fault.Has(err, fault.Gone) {
		return nil, err
	}
	remarks := remarksOf(c, notes)
	if more {
		remarks.Pager.Next = c.Here("after", strconv.Itoa(notes[len(notes)-1].Position))
	}
	failed := ui.Path(importURL(i.ID)).Link(c.T("Download the failed rows"), "/failed-rows")
	again := url.Values{"kind": {string(details.Options.Kind)}, "mode": {string(details.Options.Mode)}}
	corrected := ui.Action{Label: c.T("Import the corrected rows"), URL: listURL + "/new?" + again.Encode()}
	return append(blocks, ui.Section(c.T("Remarks"), remarks,
		failed.If(counts.Errors > 0), corrected.If(counts.Errors > 0 && i.Status == importer.Completed))), nil
}

func withdrawal(c *ui.Context, i *importer.Import) ui.Notice {
	return ui.Notice{Tone: ui.Warn, Text: c.T(
		"A customer was erased on %s. Any row could be about them, so the file and the report were deleted.",
		c.Day(i.ExpiresAt))}
}

func frame(c *ui.Context, i *importer.Import, details importer.Details) {
	here, ready := ui.Path(importURL(i.ID)), i.Status == importer.Ready
	c.Page.Title, c.Page.Badges = cmp.Or(details.Options.FileName, c.T("Import")), []ui.Cell{ui.Status(c, i.Status)}
	c.Page.Poll = i.Status == importer.Analysing || i.Status == importer.Committing || i.Status == importer.Undoing
	change := c.T("Change the columns")
	if len(details.Files) > 0 {
		change = c.T("Settings")
	}
	c.Page.Actions = []ui.Action{
		c.WorkflowLink(importer.Workflow.ID(i.ID)),
		here.Button(c.T("Stop"), "/cancel").Asking(c.T(ui.Irreversible)).
			If(!i.Status.Over() && i.Status != importer.Undoing),
		here.Link(change, "/columns").If(ready || i.Status == importer.NeedsInput),
		here.Button(c.T("Import now"), "/commit").In(ui.Good).If(ready).
			Asking(c.T("Import it now? You can undo that for 7 days, unless a customer is erased meanwhile.")),
		here.Link(c.T("Undo the import"), "/undo").If(i.Undoable(c.Now())),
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

func showUndone(c *ui.Context, tx *postgres.Tx, i *importer.Import) ([]ui.Block, error) {
	window := c.Window("skip")
	notes, _, err := importer.LeftBehind(tx, i.ID, window.Page())
	if err != nil && !fault.Has(err, fault.Gone) {
		return nil, err
	}
	notes, pager := ui.Cut(window, notes)
	left := remarksOf(c, notes)
	left.Pager = pager
	return []ui.Block{
		ui.Notice{Tone: ui.Good, Text: c.T("The import is undone.")},
		ui.Stats{
			ui.Is(c.T("Removed"), c.Number(i.Undone.Removed)),
			ui.Is(c.T("Restored"), c.Number(i.Undone.Restored)),
			ui.Is(c.T("Left as it is"), c.Number(i.Undone.Left)),
		},
		ui.When[ui.Block](len(notes) > 0, ui.Section(c.T("Left as it is"), left)),
	}, nil
}

func placeOf(c *ui.Context, note importer.Note) string {
	return ui.Join(note.File, c.T("Line")+" "+strconv.Itoa(note.Line))
}

func remarksOf(c *ui.Context, notes []importer.Note) ui.Table {
	table := ui.Table{Columns: []string{"Line", "Status", "Note", ""}, Empty: "No remarks."}
	for _, remark := range notes {
		outcome := ui.Cell{Text: c.Word(remark.Outcome), Tone: ui.Plain}
		switch {
		case remark.Kind != "":
			outcome.Text = kindName(c, remark.Kind)
		case remark.Conflict:
			outcome = ui.Cell{Text: c.T("Conflict"), Tone: ui.Warn}
		case remark.Outcome == importer.Refused:
			outcome.Tone = ui.Bad
		}
		open := ui.Action{Label: c.T("Open their record"), URL: customers.URL(remark.CustomerID)}
		table.Add(
			ui.Cell{Text: ui.When(remark.Line > 0, strconv.Itoa(remark.Line)), Sub: remark.File}, outcome,
			ui.Cell{Text: c.Reason(remark.Message), Sub: remark.Column}, ui.Do(open.If(remark.CustomerID != uuid.Nil)),
		)
	}
	return table
}
