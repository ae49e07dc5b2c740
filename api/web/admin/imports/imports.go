// Package imports is the admin's wizard for bringing a list of customers in.
package imports

import (
	"cmp"
	"io"
	"net/http"
	"strconv"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/spreadsheet"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/transfer/importer"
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
	)
	site.Download("/imports/:id/failed-rows", actor.Admins, func(c *ui.Context) error {
		write, err := c.App.Imports.FailedRows(c.Context(), c.ID("id"), spreadsheet.CSV)
		if err != nil {
			return err
		}
		return c.Download("failed-rows.csv", spreadsheet.CSV.ContentType(), write)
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
	c.Page.Actions = []ui.Action{{Label: c.T("New import"), URL: listURL + "/new", Tone: ui.Good, Shortcut: "n"}}
	all, pager, err := ui.Newest(c, tx, importer.List, func(i *importer.Import) uuid.UUID { return i.ID })
	if err != nil {
		return nil, err
	}
	table := ui.Table{
		Columns: []string{"File", "Status", "Date", ">Created", ">Updated", ">Errors"},
		Pager:   pager, Empty: "Bring your customers over from a CSV or Excel file.",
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

func askFile(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	saved, err := ui.OptionsOf(tx, importer.MappingList)
	if err != nil {
		return nil, err
	}
	for i := range saved {
		saved[i].Value = saved[i].Label
	}
	mapping := form.Of(form.Select, "saved_mapping", ui.Optional(c.T("Automatic"), saved)...).As("Columns")
	file := form.Of(form.File, "file").Must().Noted("CSV, TSV, XLSX. " + c.T("Up to %d MB.", spreadsheet.MaxSize>>20))
	file.Accept = ".csv,.tsv,.txt,.xlsx"
	c.Page.Subtitle = c.T("Nothing changes until you have seen the result and confirmed it.")
	return ui.Ask(&ui.Form{
		Submit: "Check the file", Quiet: true, Do: upload,
		Fields: append(modeFields(c, importer.Options{Mode: importer.Skip}), mapping.OnlyIf(len(saved) > 0), file),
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
