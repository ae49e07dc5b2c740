package settings

import (
	"cmp"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/people/tag"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

var fieldTypes = []ui.Option{
	{Value: string(customfield.Text), Label: "Text"},
	{Value: string(customfield.Textarea), Label: "Long text"},
	{Value: string(customfield.Number), Label: "A number"},
	{Value: string(customfield.Date), Label: "Date"},
	{Value: string(customfield.Checkbox), Label: "Yes or no"},
	{Value: string(customfield.Select), Label: "One choice"},
	{Value: string(customfield.Multiselect), Label: "Several choices"},
	{Value: string(customfield.File), Label: "File"},
	{Value: string(customfield.Image), Label: "Picture"},
}

var customFields = ui.Records[customfield.Field, customfield.Changes]{
	Path: "/settings/fields", Title: "Custom fields", New: "New field",
	Empty:   "Add a field for anything else that you want to know about your customers.",
	Roles:   actor.Admins,
	List:    customfield.List,
	ID:      func(f *customfield.Field) uuid.UUID { return f.ID },
	Columns: []string{"Name", "Kind", "Key"},
	Cells: ui.CellsOf(func(c *ui.Context, f *customfield.Field) []ui.Cell {
		return []ui.Cell{ui.Text(f.Label), ui.Text(c.T(ui.LabelOf(fieldTypes, string(f.Type)))), ui.Text(f.Key)}
	}),
	Variants: func(c *ui.Context) []ui.Option { return ui.Translate(c, fieldTypes...) },
	Form: func(c *ui.Context, _ *postgres.Tx, f *customfield.Field) (*ui.Form, error) {
		f = cmp.Or(f, &customfield.Field{Type: customfield.Type(c.Query("kind"))})
		fields := []form.Field{
			form.Of(form.Hidden, "type"),
			form.Of(form.Text, "label").As("Name").Must(),
			form.Of(form.Text, "key").IfGiven().Beside(),
			number("position", "Position"),
			form.Of(form.Check, "required"),
			form.Of(form.Check, "read_only").As("Customers cannot change it"),
		}
		switch f.Type {
		case customfield.Text, customfield.Number:
			fields = append(fields, form.Of(form.Check, "unique").As("No two customers have the same value"))
		case customfield.Select, customfield.Multiselect:
			fields = append(fields, form.Set(form.Rows, "options", form.Of(form.Text, "label").As("Name"),
				form.Of(form.Text, "key").IfGiven()).As("Choices"))
		default:
		}
		return &ui.Form{Record: f, Fields: fields}, nil
	},
	Create: ui.Creating(customfield.Create), Update: ui.Updating(customfield.Update), Delete: customfield.Archive,
}

var tags = ui.Records[tag.Tag, tag.Draft]{
	Path:    "/settings/tags",
	Title:   "Tags",
	New:     "New tag",
	Empty:   "Add the tags that your team should use.",
	Roles:   actor.Managers,
	List:    tag.List,
	ID:      func(t *tag.Tag) uuid.UUID { return t.ID },
	Columns: []string{"Name", "Group"},
	Cells: ui.CellsOf(
		func(_ *ui.Context, t *tag.Tag) []ui.Cell { return []ui.Cell{ui.Text(t.Name), ui.Text(t.SetName)} },
	),
	Form: func(_ *ui.Context, _ *postgres.Tx, t *tag.Tag) (*ui.Form, error) {
		return filled(
			t,
			tag.Tag{},
			nameField,
			form.Of(form.Text, "set").As("Group").Hinted("A customer has at most one tag of a group."),
		), nil
	},
	Create: ui.Creating(tag.Create),
	Delete: tag.Delete,
}

var waivers = ui.Records[consent.Text, consent.TextDraft]{
	Path: "/settings/waivers", Title: "Terms and waivers", New: "New version",
	Empty: "Publish your terms and your waiver, and customers accept them in the portal.",
	Roles: actor.Admins, List: consent.TextList,
	ID:      func(t *consent.Text) uuid.UUID { return t.ID },
	Columns: []string{"Title", "Kind", "Version", "Date"},
	Cells: ui.CellsOf(func(c *ui.Context, t *consent.Text) []ui.Cell {
		return []ui.Cell{
			ui.Text(cmp.Or(t.Title, c.Word(t.Kind))),
			ui.Text(c.Word(t.Kind)),
			ui.Text(t.Version),
			ui.Text(c.Day(t.CreatedAt)),
		}
	}),
	Form: func(c *ui.Context, _ *postgres.Tx, t *consent.Text) (*ui.Form, error) {
		f := filled(t, consent.Text{RequiresConsent: true},
			form.Of(form.Select, "kind", ui.Words(c, consent.Terms, consent.Waiver)...).Beside(),
			form.Of(form.Text, "version").Must().Beside(),
			form.Of(form.Text, "title"),
			form.Of(form.Area, "body").As("Text").Must(),
			form.Of(form.Check, "requires_consent").As("Everyone has to accept this version"))
		f.Submit, f.Confirm = "Publish", "Publish this version? It cannot be changed afterwards."
		return f, nil
	},
	Above: func(_ *ui.Context, _ *postgres.Tx, t *consent.Text) ([]ui.Block, error) {
		return []ui.Block{ui.Card{
			Narrow: true, Title: t.Version, Blocks: []ui.Block{ui.Document{Title: t.Version, Text: t.Body}},
		}}, nil
	},
	Create: ui.Creating(consent.Publish),
}
