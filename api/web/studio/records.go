package studio

import (
	"cmp"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/panel"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/people/tag"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

var fieldTypes = []ui.Option{
	{Value: string(customfield.Text), Label: "Text"}, {Value: string(customfield.Textarea), Label: "Long text"},
	{Value: string(customfield.Number), Label: "A number"}, {Value: string(customfield.Date), Label: "Date"},
	{Value: string(customfield.Checkbox), Label: "Yes or no"}, {Value: string(customfield.Select), Label: "One choice"},
	{Value: string(customfield.Multiselect), Label: "Several choices"}, {Value: string(customfield.File), Label: "File"},
	{Value: string(customfield.Image), Label: "Picture"},
}

func translated(v *panel.Visit, english []ui.Option) (options []ui.Option) {
	for _, option := range english {
		options = append(options, ui.Option{Value: option.Value, Label: v.T(option.Label)})
	}
	return options
}

var customFields = register[customfield.Field, customfield.Changes]{
	Path: "/settings/fields", Title: "Custom fields", New: "New field",
	Empty: "Add a field for anything else that you want to know about your customers.", Roles: actor.Admins,
	Where: "archived_at IS NULL", Order: "position, id",
	ID: func(f *customfield.Field) uuid.UUID { return f.ID }, Heads: []string{"Name", "Kind", "Key"},
	Cells: cells(func(v *panel.Visit, f *customfield.Field) []ui.Cell {
		return []ui.Cell{ui.Text(f.Label), ui.Text(v.T(ui.LabelOf(fieldTypes, string(f.Type)))), ui.Text(f.Key)}
	}),
	Variants: func(v *panel.Visit) []ui.Option { return translated(v, fieldTypes) },
	Form: func(v *panel.Visit, _ *postgres.Tx, f *customfield.Field) (*panel.Form, error) {
		f = cmp.Or(f, &customfield.Field{Type: customfield.Type(v.Query("kind"))})
		fields := []form.Field{
			form.Of(form.Hidden, "type"), form.Of(form.Text, "label").As("Name").Must(), form.Of(form.Text, "key").IfGiven().Beside(), number("position", "Position"),
			form.Of(form.Check, "required"), form.Of(form.Check, "read_only").As("Customers cannot change it"),
		}
		switch f.Type {
		case customfield.Text, customfield.Number:
			fields = append(fields, form.Of(form.Check, "unique").As("No two customers have the same value"))
		case customfield.Select, customfield.Multiselect:
			fields = append(fields, form.Set(form.Rows, "options", form.Of(form.Text, "label").As("Name"), form.Of(form.Text, "key").IfGiven()).As("Choices"))
		default:
		}
		return &panel.Form{Record: f, Fields: fields}, nil
	},
	Create: creating(customfield.Create), Update: updating(customfield.Update), Delete: customfield.Archive,
}

var tags = register[tag.Tag, tag.Draft]{
	Path: "/settings/tags", Title: "Tags", New: "New tag",
	Empty: "Add the tags that your team should use.", Roles: actor.Managers, Order: "lower(name)",
	ID: func(t *tag.Tag) uuid.UUID { return t.ID }, Heads: []string{"Name", "Group"},
	Cells: cells(func(_ *panel.Visit, t *tag.Tag) []ui.Cell { return []ui.Cell{ui.Text(t.Name), ui.Text(t.SetName)} }),
	Form: func(_ *panel.Visit, _ *postgres.Tx, t *tag.Tag) (*panel.Form, error) {
		return filled(t, tag.Tag{}, nameField, form.Of(form.Text, "set").As("Group").Hinted("A customer has at most one tag of a group.")), nil
	},
	Create: creating(tag.Create), Delete: tag.Delete,
}

var waivers = register[consent.Text, consent.TextDraft]{
	Path: "/settings/waivers", Title: "Terms and waivers", New: "New version",
	Empty: "Publish your terms and your waiver, and customers accept them in the portal.",
	Roles: actor.Admins, Order: "id DESC",
	ID: func(t *consent.Text) uuid.UUID { return t.ID }, Heads: []string{"Title", "Kind", "Version", "Date"},
	Cells: cells(func(v *panel.Visit, t *consent.Text) []ui.Cell {
		return []ui.Cell{ui.Text(cmp.Or(t.Title, v.Word(t.Kind))), ui.Text(v.Word(t.Kind)), ui.Text(t.Version), ui.Text(v.Day(t.CreatedAt))}
	}),
	Form: func(v *panel.Visit, _ *postgres.Tx, t *consent.Text) (*panel.Form, error) {
		f := filled(t, consent.Text{RequiresConsent: true},
			form.Of(form.Select, "kind", ui.Words(v, consent.Terms, consent.Waiver)...).Beside(), form.Of(form.Text, "version").Must().Beside(),
			form.Of(form.Text, "title"), form.Of(form.Area, "body").As("Text").Must(), form.Of(form.Check, "requires_consent").As("Everyone has to accept this version"))
		f.Submit, f.Confirm = "Publish", "Publish this version? It cannot be changed afterwards."
		return f, nil
	},
	Above: func(_ *panel.Visit, _ *postgres.Tx, t *consent.Text) ([]panel.Section, error) {
		return panel.Cards(panel.Section{Narrow: true, Title: t.Version, Document: t.Body}), nil
	},
	Create: creating(consent.Publish),
}
