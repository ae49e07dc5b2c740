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

const (
	columnPrefix = "column_"
	// newField starts the choice that makes a custom field of a type for a column.
	newField = "new:"
)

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
	archive, o := details.Layout == nil && len(details.Files) > 0, details.Options
	flip := form.Of(form.Check, "flip_balances").As("A positive balance is a debt").
		With(strconv.FormatBool(o.FlipBalances)).OnlyIf(archive || layout.Kind == clientlist.Balances)
	file := form.Set(form.Group, "file", slices.Concat(
		[]form.Field{kindField(c, cmp.Or(layout.Kind, o.Kind)).OnlyIf(!archive), flip},
		readingFields(c, layout, o, archive),
		ui.When(archive || cmp.Or(layout.Kind, clientlist.Customers) == clientlist.Customers, modeFields(c, o)),
		[]form.Field{form.Of(form.Text, "name").As("Remember the columns as").OnlyIf(!archive)},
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
	var known []ui.Option
	for _, target := range layout.Kind.Targets() {
		known = append(known, ui.Option{Value: string(target), Label: c.Term(target)})
	}
	slices.SortFunc(known, func(a, b ui.Option) int { return strings.Compare(a.Label, b.Label) })
	targets := ui.Optional(c.T("Leave out"), known)
	if layout.Kind == clientlist.Customers {
		targets = append(targets, customOptions(c, custom)...)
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

// customOptions offers the custom fields that there are, and new ones.
func customOptions(c *ui.Context, fields customfield.Set) (options []ui.Option) {
	for _, f := range fields {
		if !f.Type.Uploaded() {
			options = append(options, ui.Option{Value: clientlist.CustomPrefix + f.Key, Label: f.Label})
		}
	}
	for _, t := range []customfield.Type{customfield.Text, customfield.Number, customfield.Date, customfield.Checkbox} {
		options = append(options, ui.Option{Value: newField + string(t), Label: c.T("New custom field: %s", c.Word(t))})
	}
	return options
}

// targetOf returns what a column was chosen to be, and makes its custom field if that is new.
func targetOf(c *ui.Context, tx *postgres.Tx, column clientlist.Column) (clientlist.Target, error) {
	chosen := c.Form.Get(columnPrefix + column.Letter)
	fieldType, isNew := strings.CutPrefix(chosen, newField)
	if !isNew {
		return clientlist.Target(chosen), nil
	}
	f, err := customfield.Create(tx, customfield.Changes{
		Label: patch.To(column.Name()), Type: patch.To(customfield.Type(fieldType)),
	})
	if err != nil {
		return "", err
	}
	return clientlist.Target(clientlist.CustomPrefix + f.Key), nil
}

// readingFields ask how the file is to be read.
func readingFields(c *ui.Context, layout *clientlist.Layout, chosen importer.Options, archive bool) []form.Field {
	automatic := c.T("Automatic")
	var sheets []ui.Option
	for _, name := range layout.Sheets {
		sheets = append(sheets, ui.Option{Value: name, Label: name})
	}
	orders := ui.Optional(automatic, ui.Words(c, clientlist.DayFirst, clientlist.MonthFirst))
	headerLine := ui.When(chosen.HeaderLine != 0, strconv.Itoa(chosen.HeaderLine))
	return []form.Field{
		form.Of(form.Select, "date_order", orders...).As("Dates").With(string(chosen.DateOrder)).Beside(),
		form.Of(form.Number, "header_line").As("Line of the headings").With(headerLine).Suggests(automatic).Beside().
			OnlyIf(!archive),
		form.Of(form.Select, "sheet", ui.Optional(automatic, sheets)...).With(chosen.Sheet).OnlyIf(len(sheets) > 1),
		form.Of(form.Text, "encoding").With(chosen.Encoding).Suggests(automatic).Beside().OnlyIf(len(sheets) == 0),
		form.Of(form.Text, "separator").With(chosen.Separator).Suggests(automatic).Beside().
			OnlyIf(len(sheets) == 0 && !archive),
	}
}

func configure(
	c *ui.Context, tx *postgres.Tx, changes importer.OptionChanges, layout *clientlist.Layout, was importer.Options,
) error {
	byLetter, byName := importer.Mapping{}, importer.Mapping{}
	for _, column := range layout.Columns {
		target, err := targetOf(c, tx, column)
		if err != nil {
			return err
		}
		byLetter[column.Letter], byName[column.Name()] = target, target
	}
	// Read in another way, the file has other columns than those that were on the form.
	sameColumns := changes.Sheet.Value == was.Sheet && changes.Separator.Value == was.Separator &&
		changes.HeaderLine.Value == was.HeaderLine && cmp.Or(changes.Kind.Value, layout.Kind) == layout.Kind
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

const verdictPrefix = "verdict_"

// askVerdicts asks about the first rows that may or may not be a customer whom Kith has.
func askVerdicts(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	id := c.ID("id")
	c.Page.Back = importURL(id)
	conflicts, err := importer.Conflicts(tx, id, ui.PageSize)
	if err != nil {
		return nil, err
	}
	answers := ui.Translate(c,
		ui.Option{Label: "Leave the row out"},
		ui.Option{Value: string(importer.SamePerson), Label: "The same person"},
		ui.Option{Value: string(importer.SomeoneElse), Label: "Someone else"},
	)
	f := &ui.Form{Submit: "Check the file", Quiet: true}
	for _, conflict := range conflicts {
		here := ui.When(conflict.OtherLine > 0, placeOf(c, importer.Note{Line: conflict.OtherLine}))
		if other := conflict.Customer; other != nil {
			here = c.T("In Kith: %s",
				ui.Join(other.DisplayName(), other.Email, other.Phone, other.ExternalID, c.Day(other.BirthDate)))
		}
		f.Fields = append(f.Fields,
			form.Of(form.Radios, verdictPrefix+strconv.Itoa(conflict.Position), answers...).With("").
				Captioned(ui.Join(placeOf(c, conflict.Note), ui.Shorten(ui.Join(conflict.Cells...)))).Noted(here))
	}
	f.Do = ui.Transact(func(tx *postgres.Tx, _ ui.None) error {
		verdicts := importer.Verdicts{}
		for _, field := range f.Fields {
			if verdict := c.Form.Get(field.Name); verdict != "" {
				verdicts[strings.TrimPrefix(field.Name, verdictPrefix)] = importer.Verdict(verdict)
			}
		}
		return importer.Decide(tx, id, verdicts)
	})
	return ui.Ask(f, ui.Paragraph(c.T("These rows match a customer only in part. Say who they are."))), nil
}
