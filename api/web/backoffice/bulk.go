package backoffice

import (
	"cmp"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/marketing/bulk"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/transfer/listexport"
)

func serveBulk(s *ui.Site) {
	s.Form("/customers/bulk", actor.Desk, bulkPage, ui.InTx(startBulk))
	s.Page("/customers/bulk/:id", actor.Desk, bulkProgress)
	s.Post("/customers/bulk/:id/cancel", actor.Desk, ui.InTx(func(c *ui.Context, tx *postgres.Tx) error {
		return c.Done(bulk.Cancel(tx, c.ID("id")), "/admin/customers/bulk/"+c.ID("id").String(), "")
	}))
	s.Page("/customers/exports/:id", actor.Desk, exportProgress)
}

// bulkForm carries the list's filters and its ticked rows to the page that asks what to do with them.
func bulkForm(c *ui.Context) ui.Form {
	form := ui.Form{ID: "bulk", Filter: true, Action: "/admin/customers/bulk", Submit: c.T("Continue"), Fields: []ui.Field{{
		Name: "do", Label: c.T("With the ticked, or all that match"),
		Options: []ui.Option{{Value: "message", Label: c.T("Send a message")}, {Value: "tag", Label: c.T("Change tags")}, {Value: "export", Label: c.T("Export")}},
	}}}
	for _, name := range filterNames {
		form.Fields = append(form.Fields, ui.Field{Name: name, Kind: ui.Hidden, Omit: c.Query(name) == ""})
	}
	return form
}

func selection(c *ui.Context) directory.Filter {
	if ticked := c.Gin.QueryArray("id"); len(ticked) > 0 {
		return directory.Filter{{Name: "id", Value: strings.Join(ticked, ",")}}
	}
	if search := c.Query("q"); search != "" {
		return append(filterOf(c), directory.Condition{Name: "search", Value: search})
	}
	return filterOf(c)
}

func bulkPage(c *ui.Context, tx *postgres.Tx) (*ui.Page, error) {
	rows, err := directory.Select(tx, selection(c))
	if err != nil {
		return nil, err
	}
	var count int64
	if err := rows.Count(&count).Error; err != nil {
		return nil, err
	}
	reach := c.T("Customers selected: %s", c.Number(count))
	var form ui.Form
	switch c.Query("do") {
	case "tag":
		form = ui.Form{Submit: c.T("Change tags"), Fields: []ui.Field{
			{Name: "add_tags", Label: c.T("Add"), Hint: c.T("Separate several with commas."), Focus: true},
			{Name: "remove_tags", Label: c.T("Remove")},
		}}
	case "export":
		form = ui.Form{Submit: c.T("Export"), Fields: []ui.Field{
			{Name: "format", Label: c.T("Format"), Options: []ui.Option{{Value: "xlsx", Label: "Excel"}, {Value: "csv", Label: "CSV"}}},
		}}
	default:
		form, err = messageForm(c, tx, message.Marketing)
		form.Confirm = reach + ". " + c.T("Send it? This cannot be undone.")
	}
	list := strings.Replace(c.Here("do", "", "id", ""), "/bulk", "", 1)
	page := ui.FormPage(form.Submit, list, form)
	page.Subtitle = reach
	return page, err
}

func startBulk(c *ui.Context, tx *postgres.Tx) error {
	progress := "/admin/customers/bulk/"
	if c.Query("do") == "export" {
		progress = "/admin/customers/exports/"
	}
	id, err := c.Once(tx, func() (uuid.UUID, error) {
		draft := bulk.Draft{Action: bulk.Tag, Filters: append(directory.Filter{}, selection(c)...), AddTags: c.List("add_tags"), RemoveTags: c.List("remove_tags")}
		switch c.Query("do") {
		case "export":
			e, err := listexport.Request(tx, listexport.Draft{Type: "customers", Format: c.Text("format"), Filters: draft.Filters})
			return cmp.Or(e, new(listexport.Export)).ID, err
		case "tag":
		default:
			draft = bulk.Draft{Action: bulk.Message, Filters: draft.Filters, Message: new(composition(c))}
		}
		a, err := bulk.Request(tx, draft)
		return cmp.Or(a, new(bulk.Action)).ID, err
	})
	return c.Done(err, progress+id.String(), "")
}

func bulkProgress(c *ui.Context, tx *postgres.Tx) (*ui.Page, error) {
	a, err := postgres.One[bulk.Action](tx.Where("id = ?", c.ID("id")), ui.ErrNotFound)
	if err != nil {
		return nil, err
	}
	running := a.Status == bulk.Pending || a.Status == bulk.Running
	card := ui.Card{Narrow: true, Text: a.Problem, Blocks: []ui.Block{
		ui.When[ui.Block](running, ui.Progress{Label: c.T("Working"), Done: int(a.Done), Total: int(a.Total)}),
		ui.Facts{ui.Is(c.T("Customers"), c.Number(a.Total)), ui.Is(c.T("Done"), c.Number(a.Done)), ui.Is(c.T("Skipped"), c.Number(a.Skipped))},
	}}
	title := c.T("Change tags")
	if a.Action == bulk.Message {
		outcomes, err := message.CountBatch(tx, a.ID)
		if err != nil {
			return nil, err
		}
		counts := map[string]int64{}
		for outcome, n := range outcomes {
			counts[string(outcome)] = n
		}
		title, running = c.T("Send a message"), running || counts[string(message.Queued)] > 0
		card.Blocks = append(card.Blocks, countsOf(c, counts))
	}
	return &ui.Page{Title: title, Back: "/admin/customers", Poll: running, Badges: []ui.Cell{ui.Status(c, a.Status)}, Blocks: []ui.Block{card}, Actions: []ui.Action{
		c.WorkflowLink(bulk.Workflow.ID(a.ID)),
		{Label: c.T("Stop"), URL: "/admin/customers/bulk/" + a.ID.String() + "/cancel", Post: true, Tone: ui.Bad, Confirm: irreversible(c), Hidden: !running},
	}}, nil
}

func exportProgress(c *ui.Context, tx *postgres.Tx) (*ui.Page, error) {
	e, err := postgres.One[listexport.Export](tx.Where("id = ?", c.ID("id")), ui.ErrNotFound)
	if err != nil {
		return nil, err
	}
	e.Status = e.StatusAt(tx.Now)
	running, link := e.Status == listexport.Processing, c.App.Lists.Link(tx, e)
	return &ui.Page{
		Title: c.T("Export"), Back: "/admin/customers", Poll: running, Badges: []ui.Cell{ui.Status(c, e.Status)},
		Actions: []ui.Action{c.WorkflowLink(listexport.Workflow.ID(e.ID))},
		Blocks: []ui.Block{ui.Card{Narrow: true, Text: e.Problem, Blocks: []ui.Block{
			ui.When[ui.Block](running, ui.Progress{Label: c.T("Working")}),
			ui.Facts{ui.Is(c.T("Customers"), ui.When(!running, c.Number(e.RowCount))), ui.Is(c.T("Expires"), c.Time(e.ExpiresAt))},
			ui.Buttons{{Label: c.T("Download"), URL: link, Tone: ui.Good, Hidden: link == ""}},
		}}},
	}, nil
}
