package customers

import (
	"errors"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/api/web/writing"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/marketing/bulk"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/transfer/listexport"
)

func registerBulk(site *ui.Site) {
	site.Action(
		ui.Screen{Path: "/customers/bulk", Roles: actor.Desk, Show: askBulk},
		ui.Screen{Path: "/customers/bulk/:id/cancel", Title: "Stop", Roles: actor.Desk, Show: ui.Static(stopBulk)},
	)
	site.Page(
		ui.Screen{Path: "/customers/bulk/:id", Back: listURL, Roles: actor.Desk, Show: showBulk},
		ui.Screen{Path: "/customers/exports/:id", Title: "Export", Back: listURL, Roles: actor.Desk, Show: showExport},
	)
}

func bulkURL(id uuid.UUID) string { return listURL + "/bulk/" + id.String() }

// ExportURL returns the page that follows an export.
func ExportURL(id uuid.UUID) string { return listURL + "/exports/" + id.String() }

// bulkFilter carries the list's filters and its ticked rows to the page that asks what to do with them.
func bulkFilter(c *ui.Context) ui.Filter {
	actions := ui.Translate(c,
		ui.Option{Value: "tag", Label: "Change tags"},
		ui.Option{Value: "language", Label: "Change the language"},
		ui.Option{Value: "export", Label: "Export"},
	)
	if c.Is(actor.Managers) {
		actions = slices.Insert(actions, 0, ui.Option{Value: "message", Label: c.T("Send a message")})
		actions = append(actions, ui.Translate(c,
			ui.Option{Value: "invite", Label: "Invite to the portal"},
			ui.Option{Value: "price", Label: "Change a plan's price"},
			ui.Option{Value: "closure", Label: "Make up for a closure"},
		)...)
	}
	scopes := ui.Translate(c,
		ui.Option{Value: "ticked", Label: "The ticked"},
		ui.Option{Value: allThatMatch, Label: "All that match"},
	)
	fields := []form.Field{
		form.Of(form.Select, "do", actions...).As("Action"),
		form.Of(form.Select, "scope", scopes...).As("For"),
	}
	for _, name := range filterNames {
		fields = append(fields, form.Of(form.Hidden, name).OnlyIf(c.Query(name) != ""))
	}
	return ui.Filter{ID: "bulk", Action: listURL + "/bulk", Submit: "Continue", Fields: fields}
}

const allThatMatch = "all"

var errNobodyTicked = fault.New(fault.Invalid, "%s", ui.Key("Tick some customers, or choose all that match."))

// selection returns whom the URL means. Everyone has to be asked for, so that a lost tick never reaches them all.
func selection(c *ui.Context) (directory.Filter, error) {
	if c.Query("scope") != allThatMatch {
		ticked := c.Gin.QueryArray("id")
		if len(ticked) == 0 {
			return nil, errNobodyTicked
		}
		return directory.Filter{{Name: "id", Value: strings.Join(ticked, ",")}}, nil
	}
	filter, err := filterOf(c)
	if err != nil {
		return nil, err
	}
	if search := c.Query("q"); search != "" {
		filter = append(filter, directory.Condition{Name: "search", Value: search})
	}
	return append(directory.Filter{}, filter...), nil
}

func askBulk(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	c.Page.Back = strings.Replace(c.Here("do", "", "id", "", "scope", ""), "/bulk", "", 1)
	filter, err := selection(c)
	if errors.Is(err, errNobodyTicked) {
		c.Page.Title = c.T("Customers")
		return []ui.Block{ui.Notice{Tone: ui.Bad, Text: c.Explain(err)}}, nil
	}
	if err != nil {
		return nil, err
	}
	selected, err := directory.Matching(tx, filter)
	if err != nil {
		return nil, err
	}
	count, err := selected.Count(tx)
	if err != nil {
		return nil, err
	}
	var f *ui.Form
	switch c.Query("do") {
	case "tag":
		f = tagForm(filter)
	case "language":
		f = languageForm(filter)
	case "invite":
		f = invitationForm(filter)
	case "export":
		f = exportForm(filter)
	case "closure":
		f = closureForm(c, filter)
	case "price":
		if f, err = priceChangeForm(c, tx, filter); err != nil {
			return nil, err
		}
	default:
		if f, err = broadcastForm(c, tx, filter); err != nil {
			return nil, err
		}
	}
	c.Page.Title, c.Page.Subtitle = c.T(f.Submit), c.T("Customers selected: %s", c.Number(count))
	f.About, f.Quiet = c.Page.Subtitle+".", true
	const named = 5
	some, err := selected.First(tx, named)
	if err != nil {
		return nil, err
	}
	names := make([]string, len(some))
	for i := range some {
		names[i] = some[i].DisplayName()
	}
	return ui.Ask(f, ui.Paragraph(strings.Join(names, ", ")+ui.When(count > named, ", …"))), nil
}

func requestBulk(tx *postgres.Tx, draft bulk.Draft) (uuid.UUID, error) {
	a, err := bulk.Request(tx, draft)
	if err != nil {
		return uuid.Nil, err
	}
	return a.ID, nil
}

func tagForm(filter directory.Filter) *ui.Form {
	return &ui.Form{
		Submit: "Change tags",
		Fields: []form.Field{
			form.Of(form.Words, "add_tags").As("Add").Hinted("Separate several with commas.").Focused(),
			form.Of(form.Words, "remove_tags").As("Remove"),
		},
		Do: ui.Create(func(tx *postgres.Tx, draft bulk.Draft) (uuid.UUID, error) {
			draft.Action, draft.Filters = bulk.Tag, filter
			return requestBulk(tx, draft)
		}, bulkURL),
	}
}

func languageForm(filter directory.Filter) *ui.Form {
	return &ui.Form{
		Submit: "Change the language",
		Fields: []form.Field{form.Of(form.Select, "language", ui.LanguageOptions()...).Must()},
		Do: ui.Create(func(tx *postgres.Tx, draft bulk.Draft) (uuid.UUID, error) {
			draft.Action, draft.Filters = bulk.Language, filter
			return requestBulk(tx, draft)
		}, bulkURL),
	}
}

func invitationForm(filter directory.Filter) *ui.Form {
	return &ui.Form{
		Submit:  "Invite to the portal",
		Confirm: "Each gets a link to choose a password, except dependents and those who have a login. Send it?",
		Do: ui.Create(func(tx *postgres.Tx, _ ui.None) (uuid.UUID, error) {
			return requestBulk(tx, bulk.Draft{Action: bulk.Invite, Filters: filter})
		}, bulkURL),
	}
}

func exportForm(filter directory.Filter) *ui.Form {
	formats := []ui.Option{{Value: "xlsx", Label: "Excel"}, {Value: "csv", Label: "CSV"}}
	return &ui.Form{
		Submit: "Export", Fields: []form.Field{form.Of(form.Select, "format", formats...)},
		Do: ui.Create(func(tx *postgres.Tx, draft listexport.Draft) (uuid.UUID, error) {
			draft.Type, draft.Filters = "customers", filter
			e, err := listexport.Request(tx, draft)
			if err != nil {
				return uuid.Nil, err
			}
			return e.ID, nil
		}, ExportURL),
	}
}

func broadcastForm(c *ui.Context, tx *postgres.Tx, filter directory.Filter) (*ui.Form, error) {
	fields, err := messageFields(c, tx, message.Marketing)
	if err != nil {
		return nil, err
	}
	writer, err := writing.Writer(c, tx, func(tx *postgres.Tx, written message.Composition) (message.Rendered, error) {
		return writing.Preview(c, tx, message.Sample{Composition: written.ToMany()})
	})
	if err != nil {
		return nil, err
	}
	return &ui.Form{
		Submit: "Send a message", Confirm: "Send it? This cannot be undone.", Fields: fields, Writer: writer,
		Preview: ui.Question(func(_ *postgres.Tx, written message.Composition) (ui.Effects, error) {
			return ui.Effects{Reach(c, written.Class)}, nil
		}),
		Do: ui.Create(func(tx *postgres.Tx, written message.Composition) (uuid.UUID, error) {
			return requestBulk(tx, bulk.Draft{Action: bulk.Message, Filters: filter, Message: &written})
		}, bulkURL),
	}, nil
}

func stopBulk(c *ui.Context) []ui.Block {
	c.Page.Back = bulkURL(c.ID("id"))
	return ui.Ask(&ui.Form{Submit: "Stop", Danger: true, Quiet: true, Do: ui.On(c.ID("id"), bulk.Cancel)})
}

var bulkTitles = map[bulk.Kind]string{
	bulk.Tag: ui.Key("Change tags"), bulk.Message: ui.Key("Send a message"),
	bulk.Invite: ui.Key("Invite to the portal"), bulk.Language: ui.Key("Change the language"),
	bulk.PriceChange: ui.Key("Change a plan's price"), bulk.Closure: ui.Key("Make up for a closure"),
}

func showBulk(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	a, err := bulk.List.One(tx, c.ID("id"), ui.ErrNotFound)
	if err != nil {
		return nil, err
	}
	running := a.Status == bulk.Pending || a.Status == bulk.Running
	card := ui.Card{Narrow: true, Text: c.Reason(a.Problem), Blocks: []ui.Block{
		ui.When[ui.Block](running, ui.Progress{Label: c.T("Working"), Done: int(a.Done), Total: int(a.Total)}),
		ui.Facts{
			ui.Is(c.T("Customers"), c.Number(a.Total)),
			ui.Is(c.T("Done"), c.Number(a.Done)),
			ui.Is(c.T("Skipped"), c.Number(a.Skipped)),
		},
	}}
	c.Page.Title = c.T(bulkTitles[a.Action])
	var unsent ui.Block
	if a.Action == bulk.Message {
		if unsent, err = UnsentCard(c, tx, a.ID, ui.Button("Send again", a.ID, bulk.Retry)); err != nil {
			return nil, err
		}
	}
	if a.Sends() {
		outcomes, err := message.CountBatch(tx, a.ID)
		if err != nil {
			return nil, err
		}
		running = running || outcomes[message.Outcome(message.Queued)] > 0
		card.Blocks = append(card.Blocks, countsOf(c, outcomes))
	}
	c.Page.Poll, c.Page.Badges = running, []ui.Cell{ui.Status(c, a.Status)}
	c.Page.Actions = []ui.Action{
		c.WorkflowLink(bulk.Workflow.ID(a.ID)),
		ui.Path(bulkURL(a.ID)).Button(c.T("Stop"), "/cancel").Asking(c.T(ui.Irreversible)).In(ui.Bad).If(running),
	}
	return []ui.Block{card, unsent}, nil
}

func showExport(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	e, err := listexport.List.One(tx, c.ID("id"), ui.ErrNotFound)
	if err != nil {
		return nil, err
	}
	e.Status = e.StatusAt(tx.Now)
	if e.Type != "customers" && e.Type != "timeline" {
		c.Page.Back = "/admin/sales/" + e.Type
	}
	running, link := e.Status == listexport.Processing, c.App.Lists.Link(tx, e)
	c.Page.Poll, c.Page.Badges = running, []ui.Cell{ui.Status(c, e.Status)}
	c.Page.Actions = []ui.Action{c.WorkflowLink(listexport.Workflow.ID(e.ID))}
	withdrawn := c.T("The file was withdrawn, because someone in it has been erased. Export the list again.")
	return []ui.Block{ui.Card{Narrow: true, Text: c.Reason(e.Problem), Blocks: []ui.Block{
		ui.When[ui.Block](running, ui.Progress{Label: c.T("Working")}),
		ui.When[ui.Block](e.Withdrawn, ui.Notice{Tone: ui.Warn, Text: withdrawn}),
		ui.Facts{
			ui.Is(c.T("Rows"), ui.When(!running, c.Number(e.RowCount))),
			ui.Is(c.T("Expires"), c.Time(e.ExpiresAt)),
		},
		ui.Buttons{{Label: c.T("Download"), URL: link, Tone: ui.Good, Hidden: link == ""}},
	}}}, nil
}
