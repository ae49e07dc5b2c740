package settings

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/admin/marketing"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

var messageTemplates = ui.Records[message.OwnTemplate, message.TemplateChanges]{
	Path: "/settings/templates", Title: "Templates", New: "New template",
	Empty: "Kith's own wording is in use. Add a template to reword a message, or to write a new one.",
	Roles: actor.Managers, List: message.TemplateList,
	ID:      func(t *message.OwnTemplate) uuid.UUID { return t.ID },
	Columns: []string{"Name", "Subject", "Date"},
	Cells: ui.CellsOf(func(c *ui.Context, t *message.OwnTemplate) []ui.Cell {
		subject := cmp.Or(t.Wording[c.Language].Subject, t.Wording[c.Org.Language].Subject)
		return []ui.Cell{ui.Text(t.Name), ui.Text(subject), ui.Text(c.Day(t.UpdatedAt))}
	}),
	Variants: func(c *ui.Context) []ui.Option {
		options, builtIn := []ui.Option{{Value: "own", Label: c.T("A new message")}}, message.BuiltIn()
		for _, name := range slices.Sorted(maps.Keys(builtIn)) {
			if t := builtIn[name]; t.Class != message.Security {
				options = append(options, ui.Option{Value: name, Label: marketing.TemplateLabel(c, name, t)})
			}
		}
		return options
	},
	Form:   templateForm,
	Create: ui.Creating(message.CreateTemplate), Update: ui.Updating(message.UpdateTemplate),
	Delete: message.DeleteTemplate,
}

func templateForm(c *ui.Context, _ *postgres.Tx, t *message.OwnTemplate) (*ui.Form, error) {
	t = cmp.Or(t, &message.OwnTemplate{Name: c.Query("kind"), Template: message.BuiltIn()[c.Query("kind")]})
	fields, placeholders := []form.Field{form.Of(form.Hidden, "name")}, []string{"first_name", "last_name", "org"}
	if original, rewords := message.BuiltIn()[t.Name]; rewords {
		placeholders = original.Placeholders()
	} else {
		if t.ID == uuid.Nil {
			t.Name = ""
		}
		fields = []form.Field{
			nameField.Hinted("Lower-case letters, digits and underscores.").Beside(),
			form.Of(form.Select, "class", ui.Words(c, message.Marketing, message.Transactional)...).As("Kind").Beside(),
		}
	}
	c.Page.Subtitle = ui.Join(c.Page.Subtitle, c.T("Placeholders: %s", "{"+strings.Join(placeholders, "} {")+"}"))
	for _, language := range ui.LanguageOptions() {
		path := "wording." + language.Value
		group := form.Set(
			form.Group,
			path,
			form.Of(form.Text, path+".subject").IfGiven(),
			form.Of(form.Area, path+".text").IfGiven(),
		)
		group.Caption = language.Label
		fields = append(fields, group)
	}
	return &ui.Form{Record: t, Fields: fields}, nil
}
