package imports

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/transfer/importer"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

const columnPrefix = "column_"

func askColumns(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	i, details, err := openImport(c, tx)
	if err != nil {
		return nil, err
	}
	c.Page.Back = importURL(i.ID)
	layout := cmp.Or(details.Layout, new(clientlist.Layout))
	columns, err := columnFields(c, tx, layout)
	if err != nil {
		return nil, err
	}
	file := form.Set(form.Group, "file", slices.Concat(
		readingFields(c, layout, details.Options),
		modeFields(c, details.Options),
		[]form.Field{form.Of(form.Text, "name").As("Remember the columns as")},
	)...)
	configure := func(tx *postgres.Tx, changes importer.OptionChanges) error {
		return configure(c, tx, changes, layout, details.Options)
	}
	f := &ui.Form{Submit: "Check the file", Quiet: true, Fields: append(columns, file), Do: ui.Transact(configure)}
	return ui.Ask(f, problemOf(c, details)), nil
}

func columnFields(c *ui.Context, tx *postgres.Tx, layout *clientlist.Layout) (fields []form.Field, err error) {
	custom, err := customfield.Current(tx)
	if err != nil {
		return nil, err
	}
	targets := ui.Optional(c.T("Leave out"), ui.Words(c, clientlist.Targets...))
	for _, f := range custom {
		if !f.Type.Uploaded() {
			targets = append(targets, ui.Option{Value: clientlist.CustomPrefix + f.Key, Label: f.Label})
		}
	}
	for _, column := range layout.Columns {
		options, chosen := slices.Clone(targets), string(column.Target)
		if ui.LabelOf(options, chosen) == "" { // what was recognised stays on offer, however it is spelt
			options = append(options, ui.Option{Value: chosen, Label: c.Term(chosen)})
		}
		fields = append(fields, form.Of(form.Select, columnPrefix+column.Letter, options...).With(chosen).Beside().
			Captioned(ui.Join(column.Letter, column.Header)).Noted(ui.Shorten(strings.Join(column.Samples, ", "))))
	}
	return fields, nil
}

// readingFields ask how the file is to be read.
func readingFields(c *ui.Context, layout *clientlist.Layout, chosen importer.Options) []form.Field {
	automatic := c.T("Automatic")
	var sheets []ui.Option
	for _, name := range layout.Sheets {
		sheets = append(sheets, ui.Option{Value: name, Label: name})
	}
	orders := ui.Optional(automatic, ui.Words(c, clientlist.DayFirst, clientlist.MonthFirst))
	headerLine := ui.When(chosen.HeaderLine != 0, strconv.Itoa(chosen.HeaderLine))
	return []form.Field{
		form.Of(form.Select, "date_order", orders...).As("Dates").With(string(chosen.DateOrder)).Beside(),
		form.Of(form.Number, "header_line").As("Line of the headings").With(headerLine).Suggests(automatic).Beside(),
		form.Of(form.Select, "sheet", ui.Optional(automatic, sheets)...).With(chosen.Sheet).OnlyIf(len(sheets) > 1),
		form.Of(form.Text, "encoding").With(chosen.Encoding).Suggests(automatic).Beside().OnlyIf(len(sheets) == 0),
		form.Of(form.Text, "separator").With(chosen.Separator).Suggests(automatic).Beside().OnlyIf(len(sheets) == 0),
	}
}

func configure(
	c *ui.Context, tx *postgres.Tx, changes importer.OptionChanges, layout *clientlist.Layout, was importer.Options,
) error {
	byLetter, byName := importer.Mapping{}, importer.Mapping{}
	for _, column := range layout.Columns {
		target := clientlist.Target(c.Form.Get(columnPrefix + column.Letter))
		byLetter[column.Letter], byName[column.Name()] = target, target
	}
	// Read in another way, the file has other columns than those that were on the form.
	sameColumns := changes.Sheet.Value == was.Sheet && changes.Separator.Value == was.Separator &&
		changes.HeaderLine.Value == was.HeaderLine
	changes.Mapping = patch.To(ui.When(sameColumns, byLetter))
	if err := importer.Configure(tx, c.ID("id"), changes); err != nil {
		return err
	}
	name := strings.TrimSpace(c.Form.Get("name"))
	if name == "" {
		return nil
	}
	saved := importer.MappingChanges{Name: patch.To(name), Mapping: patch.To(byName), DateOrder: changes.DateOrder}
	return ui.ErrorOf(importer.CreateMapping(tx, saved))
}
