// Package imports is the admin's wizard for bringing a list of customers in.
package imports

import (
	"cmp"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/admin/customers"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/spreadsheet"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/transfer/importer"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
	"github.com/kith-crm/kith/internal/transfer/listexport"
)

const listURL = "/admin/imports"

func importURL(id uuid.UUID) string { return listURL + "/" + id.String() }

// Register adds the pages.
func Register(site *ui.Site) {
	site.Page(
		ui.Screen{Path: "/imports", Title: "Imports", Roles: actor.Admins, Show: showList},
		ui.Screen{Path: "/imports/:id", Back: listURL, Roles: actor.Admins, Show: showImport},
	)
	site.Action(
		ui.Screen{Path: "/imports/new", Title: "New import", Back: listURL, Roles: actor.Admins, Show: askFile},
		ui.Screen{Path: "/imports/:id/columns", Title: "Columns", Roles: actor.Admins, Show: askColumns},
		step("/commit", "Import now", importer.Commit),
		step("/cancel", "Stop", importer.Cancel),
		ui.Screen{Path: "/imports/:id/conflicts", Title: "Conflicts", Roles: actor.Admins, Show: askVerdicts},
		ui.Screen{Path: "/imports/:id/undo", Title: "Undo the import", Roles: actor.Admins, Show: askUndo},
		ui.Screen{
			Path: "/imports/export", Title: "Export everything", Back: listURL, Roles: actor.Admins,
			Show: ui.Static(askExport),
		},
	)
	site.Download("/imports/:id/failed-rows", actor.Admins, func(c *ui.Context) error {
		file, err := c.App.Imports.FailedRows(c.Context(), c.ID("id"), spreadsheet.CSV)
		if err != nil {
			return err
		}
		return c.Download(file.Name, file.ContentType, file.Write)
	})
}

func step(path, label string, operation func(*postgres.Tx, uuid.UUID) error) ui.Screen {
	ask := func(c *ui.Context) []ui.Block {
		c.Page.Back = importURL(c.ID("id"))
		return ui.Ask(&ui.Form{Submit: label, Quiet: true, Do: ui.On(c.ID("id"), operation)})
	}
	return ui.Screen{Path: "/imports/:id" + path, Title: label, Roles: actor.Admins, Show: ui.Static(ask)}
}

func showList(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	c.Page.Actions = []ui.Action{
		{Label: c.T("Export everything"), URL: listURL + "/export"},
		{Label: c.T("New import"), URL: listURL + "/new", Tone: ui.Good, Shortcut: "n"},
	}
	all, pager, err := ui.Newest(c, tx, importer.List, func(i *importer.Import) uuid.UUID { return i.ID })
	if err != nil {
		return nil, err
	}
	table := ui.Table{
		Columns: []string{"File", "Status", "Date", ">Created", ">Updated", ">Errors"},
		Pager:   pager, Empty: "Bring your customers over, and their passes, memberships, balances and visits.",
	}
	for _, i := range all {
		details, err := i.Open(tx)
		if err != nil {
			return nil, err
		}
		done := i.Committed
		table.Add(
			ui.Cell{Text: cmp.Or(details.Options.FileName, c.T("Import")), URL: importURL(i.ID)},
			ui.Status(c, i.Status), ui.Text(c.Time(i.CreatedAt)),
			ui.Text(c.Number(done.Created)), ui.Text(c.Number(done.Updated)), ui.Text(c.Number(done.Errors)),
		)
	}
	return []ui.Block{ui.Section("", table)}, nil
}

func modeFields(c *ui.Context, o importer.Options) []form.Field {
	modes := ui.Translate(c,
		ui.Option{Value: string(importer.Skip), Label: "Leave them as they are"},
		ui.Option{Value: string(importer.Fill), Label: "Fill in what is missing"},
		ui.Option{Value: string(importer.Overwrite), Label: "Overwrite them with the file"},
	)
	return []form.Field{
		form.Of(form.Radios, "mode", modes...).As("People who are already here").With(string(o.Mode)),
		form.Of(form.Check, "send_welcome").As("Send new customers a welcome").With(strconv.FormatBool(o.SendWelcome)),
	}
}

func kindField(c *ui.Context, chosen clientlist.ListKind) form.Field {
	var kinds []ui.Option
	for _, kind := range clientlist.Kinds {
		kinds = append(kinds, ui.Option{Value: string(kind), Label: kindName(c, kind)})
	}
	return form.Of(form.Select, "kind", kinds...).As("The file has").With(string(cmp.Or(chosen, clientlist.Customers)))
}

func kindName(c *ui.Context, kind clientlist.ListKind) string {
	return c.Term(strings.ReplaceAll(string(kind), "-", "_"))
}

func askExport(c *ui.Context) []ui.Block {
	request := func(tx *postgres.Tx, _ ui.None) (uuid.UUID, error) {
		e, err := listexport.Request(tx, listexport.Draft{Type: listexport.Organisation})
		if err != nil {
			return uuid.Nil, err
		}
		return e.ID, nil
	}
	return ui.Ask(&ui.Form{Submit: "Export", Quiet: true, Do: ui.Create(request, customers.ExportURL)},
		ui.Paragraph(c.T("One ZIP with all customers and what they hold, the invoices and the documents. "+
			"Another Kith can import it. It holds medical notes and gift card codes, so keep it safe.")))
}

func askUndo(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	i, _, err := openImport(c, tx)
	if err != nil {
		return nil, err
	}
	c.Page.Back = importURL(i.ID)
	return ui.Ask(&ui.Form{Submit: "Undo the import", Danger: true, Quiet: true, Do: ui.On(i.ID, importer.Undo)},
		ui.Facts{
			ui.Is(c.T("To be removed"), c.Number(i.Committed.Created)),
			ui.Is(c.T("To be restored"), c.Number(i.Committed.Updated)),
		},
		ui.Paragraph(c.T("Opt-outs stay, and so does whatever was changed or used since. You get a list of those. "+
			"Nobody is sent a message.")),
	), nil
}

func askFile(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	if c.Org.AwaitsSetup {
		return []ui.Block{ui.Section("", ui.Empty{
			Text:    c.T("Set up the studio first: imported customers get its language, and amounts its currency."),
			Actions: []ui.Action{{Label: c.T("Set up the studio"), URL: "/admin/setup"}},
		})}, nil
	}
	saved, err := ui.OptionsOf(tx, importer.MappingList)
	if err != nil {
		return nil, err
	}
	for i := range saved {
		saved[i].Value = saved[i].Label
	}
	mapping := form.Of(form.Select, "saved_mapping", ui.Optional(c.T("Automatic"), saved)...).As("Columns")
	file := form.Of(form.File, "file").Must().
		Noted("CSV, TSV, XLSX, vCard, ZIP. " + c.T("Up to %d MB.", spreadsheet.MaxSize>>20))
	file.Accept = ".csv,.tsv,.txt,.xlsx,.vcf,.zip"
	c.Page.Subtitle = c.T("Nothing changes until you have seen the result and confirmed it.")
	kind := kindField(c, clientlist.ListKind(c.Query("kind"))).
		Hinted("Begin with the customers. A ZIP from Mindbody or Kith has everything at once.")
	modes := modeFields(c, importer.Options{Mode: cmp.Or(importer.Mode(c.Query("mode")), importer.Skip)})
	return ui.Ask(&ui.Form{
		Submit: "Check the file", Quiet: true, Do: upload,
		Fields: slices.Concat([]form.Field{kind}, modes, []form.Field{mapping.OnlyIf(len(saved) > 0), file}),
	}), nil
}

func upload(c *ui.Context) error {
	var options importer.OptionChanges
	if err := c.Read(&options); err != nil {
		return err
	}
	file, name, err := c.File()
	if err != nil {
		return err
	}
	options.FileName = patch.To(name)
	i, err := postgres.Get(c.Context(), c.App.DB, func(tx *postgres.Tx) (*importer.Import, error) {
		return importer.Create(tx, options)
	})
	if err != nil {
		return err
	}
	content := http.MaxBytesReader(c.Gin.Writer, io.NopCloser(file), spreadsheet.MaxSize+1)
	if err := c.App.Imports.Upload(c.Context(), i.ID, content); err != nil {
		_ = c.Tx(func(tx *postgres.Tx) error { return importer.Cancel(tx, i.ID) }) // or else it expires
		return err
	}
	return c.GoTo(importURL(i.ID))
}

func openImport(c *ui.Context, tx *postgres.Tx) (*importer.Import, importer.Details, error) {
	i, err := importer.Get(tx, c.ID("id"))
	if err != nil {
		return nil, importer.Details{}, err
	}
	details, err := i.Open(tx)
	return i, details, err
}

func problemOf(c *ui.Context, details importer.Details) ui.Block {
	if details.Problem == nil {
		return nil
	}
	return ui.Notice{Tone: ui.Warn, Text: c.Reason(details.Problem.Message)}
}
