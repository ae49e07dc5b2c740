package backoffice

import (
	"cmp"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/spreadsheet"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/transfer/importer"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

func importURL(id uuid.UUID) string { return "/admin/imports/" + id.String() }

func serveImports(s *ui.Site) {
	s.Page("/imports", actor.Admins, importList)
	s.Form("/imports/new", actor.Admins, uploadPage, uploadList)
	s.Page("/imports/:id", actor.Admins, importPage)
	s.Form("/imports/:id/columns", actor.Admins, columnsPage, ui.InTx(configureImport))
	for path, step := range map[string]func(*postgres.Tx, uuid.UUID) error{"commit": importer.Commit, "cancel": importer.Cancel} {
		s.Post("/imports/:id/"+path, actor.Admins, ui.InTx(func(c *ui.Context, tx *postgres.Tx) error {
			return c.Done(step(tx, c.ID("id")), importURL(c.ID("id")), "")
		}))
	}
	s.Get("/imports/:id/failed-rows", actor.Admins, func(c *ui.Context) error {
		write, err := c.App.Imports.FailedRows(c.Context(), c.ID("id"), spreadsheet.CSV)
		if err != nil {
			return err
		}
		return c.Download("failed-rows.csv", spreadsheet.CSV.ContentType(), write)
	})
}

func importList(c *ui.Context, tx *postgres.Tx) (*ui.Page, error) {
	imports, next, err := newest(c, tx.Table("imports"), func(i *importer.Import) uuid.UUID { return i.ID })
	table := ui.Table{Next: next, Empty: c.T("Bring your customers over from a CSV or Excel file."), Columns: []string{
		c.T("File"), c.T("Status"), c.T("Date"), ">" + c.T("Created"), ">" + c.T("Updated"), ">" + c.T("Errors"),
	}}
	for _, i := range imports {
		details, openErr := i.Open(tx)
		err = fault.First(err, openErr)
		table.Add(ui.Cell{Text: cmp.Or(details.Options.FileName, c.T("Import")), URL: importURL(i.ID)}, ui.Status(c, i.Status), ui.Text(c.Time(i.CreatedAt)),
			ui.Text(c.Number(i.Committed.Created)), ui.Text(c.Number(i.Committed.Updated)), ui.Text(c.Number(i.Committed.Errors)))
	}
	return &ui.Page{Title: c.T("Imports"), Blocks: []ui.Block{ui.Section("", table)},
		Actions: []ui.Action{{Label: c.T("New import"), URL: "/admin/imports/new", Tone: ui.Good, Shortcut: "n"}}}, err
}

func modeFields(c *ui.Context, o importer.Options) []ui.Field {
	return []ui.Field{
		{Name: "mode", Kind: ui.Radios, Label: c.T("People who are already here"), Value: string(o.Mode), Options: []ui.Option{
			{Value: string(importer.Skip), Label: c.T("Leave them as they are")},
			{Value: string(importer.Fill), Label: c.T("Fill in what is missing")},
			{Value: string(importer.Overwrite), Label: c.T("Overwrite them with the file")},
		}},
		{Name: "send_welcome", Kind: ui.Checkbox, Label: c.T("Send new customers a welcome"), Value: strconv.FormatBool(o.SendWelcome)},
	}
}

func uploadPage(c *ui.Context, tx *postgres.Tx) (*ui.Page, error) {
	saved, err := ui.OptionsIn(tx.Table("import_mappings"))
	for i := range saved {
		saved[i].Value = saved[i].Label
	}
	page := ui.FormPage(c.T("New import"), "/admin/imports", ui.Form{Submit: c.T("Check the file"), Fields: append(modeFields(c, importer.Options{Mode: importer.Skip}),
		ui.Field{Name: "saved_mapping", Label: c.T("Columns"), Options: ui.Optional(c.T("Automatic"), saved), Omit: len(saved) == 0},
		ui.Field{Name: "file", Kind: ui.File, Label: c.T("File"), Accept: ".csv,.tsv,.txt,.xlsx", Hint: "CSV, TSV, XLSX. " + c.T("Up to %d MB.", spreadsheet.MaxSize>>20), Required: true},
	)})
	page.Subtitle = c.T("Nothing changes until you have seen the result and confirmed it.")
	return page, err
}

func uploadList(c *ui.Context) error {
	file, name, err := c.File()
	if err != nil {
		return err
	}
	options := ui.Bind[importer.OptionChanges](c)
	options.FileName = patch.To(name)
	i, err := postgres.Get(c.Context(), c.App.DB, func(tx *postgres.Tx) (*importer.Import, error) { return importer.Create(tx, options) })
	if err != nil {
		return err
	}
	if err = c.App.Imports.Upload(c.Context(), i.ID, http.MaxBytesReader(c.Gin.Writer, io.NopCloser(file), spreadsheet.MaxSize+1)); err != nil {
		_ = c.Tx(func(tx *postgres.Tx) error { return importer.Cancel(tx, i.ID) }) // or else it expires
	}
	return c.Done(err, importURL(i.ID), "")
}

func openImport(c *ui.Context, tx *postgres.Tx) (*importer.Import, importer.Details, error) {
	i, err := importer.Get(tx, c.ID("id"))
	if err != nil {
		return nil, importer.Details{}, err
	}
	details, err := i.Open(tx)
	return i, details, err
}

func importPage(c *ui.Context, tx *postgres.Tx) (*ui.Page, error) {
	i, details, err := openImport(c, tx)
	if err != nil {
		return nil, err
	}
	here, ready := actionsAt(importURL(i.ID)), i.Status == importer.Ready
	commit := here.post(c.T("Import now"), "/commit", irreversible(c), ready)
	commit.Tone = ui.Good
	page := &ui.Page{
		Title: cmp.Or(details.Options.FileName, c.T("Import")), Back: "/admin/imports", Badges: []ui.Cell{ui.Status(c, i.Status)},
		Poll: i.Status == importer.Analysing || i.Status == importer.Committing,
		Actions: []ui.Action{
			c.WorkflowLink(importer.Workflow.ID(i.ID)),
			here.post(c.T("Stop"), "/cancel", irreversible(c), !i.Status.Over()),
			here.link(c.T("Change the columns"), "/columns", ready || i.Status == importer.NeedsInput),
			commit,
		},
	}
	if details.Problem != nil {
		page.Blocks = append(page.Blocks, ui.Notice{Tone: ui.Warn, Text: c.Reason(details.Problem.Message)})
	}
	counts := i.Committed
	if ready || i.Status == importer.Analysing {
		counts = i.Planned
	}
	switch {
	case page.Poll:
		page.Blocks = append(page.Blocks, ui.Section("", ui.Progress{Label: c.Word(i.Status), Done: counts.Rows(), Total: i.TotalRows}))
		return page, nil
	case ready:
		page.Subtitle = c.T("Nothing changes until you have seen the result and confirmed it.")
	case i.Status == importer.Completed:
		page.Blocks = append(page.Blocks, ui.Notice{Tone: ui.Good, Text: c.T("The import is done."), Actions: []ui.Action{
			{Label: c.T("Customers"), URL: "/admin/customers"}, {Label: c.T("Duplicates"), URL: "/admin/duplicates"},
		}})
	case i.Status == importer.Expired && counts.Rows() == 0:
		page.Blocks = append(page.Blocks, ui.Section("", ui.Empty{
			Text:    c.T("The file was deleted, after 7 days or because a customer was erased. Upload it again."),
			Actions: []ui.Action{{Label: c.T("New import"), URL: "/admin/imports/new"}},
		}))
		return page, nil
	case !i.Status.Over():
		return page, nil
	}
	page.Blocks = append(page.Blocks, ui.Stats{
		ui.Is(c.T("New"), c.Number(counts.Created)), ui.Is(c.T("Updated"), c.Number(counts.Updated)), ui.Is(c.T("Skipped"), c.Number(counts.Skipped)),
		ui.Is(c.T("Duplicates"), c.Number(counts.Duplicates)), ui.Is(c.T("Errors"), c.Number(counts.Errors)),
	})
	if ready {
		page.Blocks = append(page.Blocks, importPreview(c, details)...)
	}
	if details.Layout != nil && (ready || i.Status == importer.Completed) {
		report, err := importReport(c, tx, i.ID)
		if err != nil && !fault.Has(err, fault.Gone) {
			return nil, err
		}
		page.Blocks = append(page.Blocks, ui.Section(c.T("Remarks"), report, here.link(c.T("Download the failed rows"), "/failed-rows", counts.Errors > 0)))
	}
	return page, nil
}

func importPreview(c *ui.Context, details importer.Details) []ui.Block {
	table := ui.Table{Columns: []string{c.T("Name"), c.T("Email"), c.T("Phone"), c.T("Date of birth"), c.T("Address")}}
	for _, row := range details.Preview {
		table.Add(ui.Cell{Text: strings.TrimSpace(row.FirstName + " " + row.LastName), Tags: row.Tags}, ui.Text(row.Email), ui.Text(row.Phone),
			ui.Text(c.Day(row.BirthDate)), ui.Text(ui.Join(row.Street, row.PostalCode, row.City)))
	}
	unmapped := cmp.Or(details.Layout, new(clientlist.Layout)).Unmapped()
	return []ui.Block{
		ui.When[ui.Block](len(unmapped) > 0, ui.Notice{Tone: ui.Warn, Text: c.T("These columns are left out: %s", strings.Join(unmapped, ", "))}),
		ui.Section(c.T("Preview"), table),
	}
}

func importReport(c *ui.Context, tx *postgres.Tx, id uuid.UUID) (ui.Table, error) {
	after, _ := strconv.ParseInt(c.Query("after"), 10, 32)
	remarks, more, err := importer.Notes(tx, id, int(max(after, 0)), pageSize, nil)
	table := ui.Table{Columns: []string{c.T("Line"), c.T("Status"), c.T("Note"), ""}, Empty: c.T("No remarks.")}
	for _, remark := range remarks {
		outcome := ui.Cell{Text: c.Word(remark.Outcome), Tone: cmp.Or(ui.When(remark.Outcome == importer.Refused, ui.Bad), ui.Plain)}
		table.Add(ui.Text(strconv.Itoa(remark.Line)), outcome, ui.Cell{Text: c.Reason(remark.Message), Sub: remark.Column},
			ui.Do(ui.Action{Label: c.T("Open their record"), URL: customerURL(remark.CustomerID), Hidden: remark.CustomerID == uuid.Nil}))
		table.Next = ui.When(more, c.Here("after", strconv.Itoa(remark.Line)))
	}
	return table, err
}

func columnsPage(c *ui.Context, tx *postgres.Tx) (*ui.Page, error) {
	i, details, err := openImport(c, tx)
	if err != nil {
		return nil, err
	}
	fields, err := customfield.Current(tx)
	targets := ui.Optional(c.T("Leave out"), ui.Words(c, clientlist.Targets...))
	for _, f := range fields {
		if !f.Type.Uploaded() {
			targets = append(targets, ui.Option{Value: clientlist.CustomPrefix + f.Key, Label: f.Label})
		}
	}
	layout, chosen := cmp.Or(details.Layout, new(clientlist.Layout)), details.Options
	form := ui.Form{Submit: c.T("Check the file")}
	for _, column := range layout.Columns {
		// What was recognised stays on offer, however it is spelt.
		known := slices.ContainsFunc(targets, func(o ui.Option) bool { return o.Value == string(column.Target) })
		form.Fields = append(form.Fields, ui.Field{
			Name: "column_" + column.Letter, Label: ui.Join(column.Letter, column.Header), Hint: shorten(strings.Join(column.Samples, ", ")), Half: true,
			Value: string(column.Target), Options: slices.Concat(targets, ui.When(!known, ui.Words(c, column.Target))),
		})
	}
	sheets, automatic := []ui.Option{}, c.T("Automatic")
	for _, name := range layout.Sheets {
		sheets = append(sheets, ui.Option{Value: name, Label: name})
	}
	form.Fields = slices.Concat(form.Fields, []ui.Field{
		{Kind: ui.Heading, Label: c.T("File")},
		{Name: "date_order", Label: c.T("Dates"), Value: string(chosen.DateOrder), Half: true, Options: ui.Optional(automatic, ui.Words(c, clientlist.DayFirst, clientlist.MonthFirst))},
		{Name: "header_line", Kind: ui.Number, Label: c.T("Line of the headings"), Value: ui.When(chosen.HeaderLine != 0, strconv.Itoa(chosen.HeaderLine)), Placeholder: automatic, Half: true},
		{Name: "sheet", Label: c.T("Sheet"), Value: chosen.Sheet, Options: ui.Optional(automatic, sheets), Omit: len(sheets) < 2},
		{Name: "encoding", Label: c.T("Encoding"), Value: chosen.Encoding, Placeholder: automatic, Half: true, Omit: len(sheets) > 0},
		{Name: "separator", Label: c.T("Separator"), Value: chosen.Separator, Placeholder: automatic, Half: true, Omit: len(sheets) > 0},
	}, modeFields(c, chosen), []ui.Field{{Name: "name", Label: c.T("Remember the columns as")}})
	var problem ui.Block
	if details.Problem != nil {
		problem = ui.Notice{Tone: ui.Warn, Text: details.Problem.Message}
	}
	return ui.FormPage(c.T("Columns"), importURL(i.ID), form, problem), err
}

func configureImport(c *ui.Context, tx *postgres.Tx) error {
	i, details, err := openImport(c, tx)
	if err != nil {
		return err
	}
	changes, mapping, byName := ui.Bind[importer.OptionChanges](c), importer.Mapping{}, importer.Mapping{}
	for _, column := range cmp.Or(details.Layout, new(clientlist.Layout)).Columns {
		target := clientlist.Target(c.Text("column_" + column.Letter))
		mapping[column.Letter], byName[column.Name()] = target, target
	}
	// Read in another way, the file has other columns than those that were on the form.
	was := details.Options
	if changes.Sheet.Value != was.Sheet || changes.Separator.Value != was.Separator || changes.HeaderLine.Value != was.HeaderLine {
		mapping = nil
	}
	changes.Mapping = patch.To(mapping)
	if err := importer.Configure(tx, i.ID, changes); err != nil || c.Text("name") == "" {
		return c.Done(err, importURL(i.ID), "")
	}
	_, err = importer.CreateMapping(tx, importer.MappingChanges{Name: patch.To(c.Text("name")), Mapping: patch.To(byName), DateOrder: changes.DateOrder})
	return c.Done(err, importURL(i.ID), "")
}
