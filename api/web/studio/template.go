package studio

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/panel"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

var messageTemplates = register[message.OwnTemplate, message.TemplateChanges]{
	Path: "/settings/templates", Title: "Templates", New: "New template",
	Empty: "Kith's own wording is in use. Add a template to reword a message, or to write a new one.",
	Roles: actor.Managers, Order: "name",
	ID: func(t *message.OwnTemplate) uuid.UUID { return t.ID }, Heads: []string{"Name", "Subject", "Date"},
	Cells: cells(func(v *panel.Visit, t *message.OwnTemplate) []ui.Cell {
		return []ui.Cell{ui.Text(t.Name), ui.Text(cmp.Or(t.Wording[v.Language].Subject, t.Wording[v.Org.Language].Subject)), ui.Text(v.Day(t.UpdatedAt))}
	}),
	Variants: func(v *panel.Visit) []ui.Option {
		options, builtIn := []ui.Option{{Value: "own", Label: v.T("A new message")}}, message.BuiltIn()
		for _, name := range slices.Sorted(maps.Keys(builtIn)) {
			if t := builtIn[name]; t.Class != message.Security {
				options = append(options, ui.Option{Value: name, Label: templateLabel(v, name, t)})
			}
		}
		return options
	},
	Form: templateForm, Create: creating(message.CreateTemplate), Update: updating(message.UpdateTemplate), Delete: message.DeleteTemplate,
}

func templateForm(v *panel.Visit, _ *postgres.Tx, t *message.OwnTemplate) (*panel.Form, error) {
	t = cmp.Or(t, &message.OwnTemplate{Name: v.Query("kind"), Template: message.BuiltIn()[v.Query("kind")]})
	fields, placeholders := []form.Field{form.Of(form.Hidden, "name")}, []string{"first_name", "last_name", "org"}
	if original, rewords := message.BuiltIn()[t.Name]; rewords {
		placeholders = original.Placeholders()
	} else {
		if t.ID == uuid.Nil {
			t.Name = ""
		}
		fields = []form.Field{
			nameField.Hinted("Lower-case letters, digits and underscores.").Beside(),
			form.Of(form.Select, "class", ui.Words(v, message.Marketing, message.Transactional)...).As("Kind").Beside(),
		}
	}
	v.Page.Subtitle = ui.Join(v.Page.Subtitle, v.T("Placeholders: %s", "{"+strings.Join(placeholders, "} {")+"}"))
	for _, language := range ui.LanguageOptions() {
		path := "wording." + language.Value
		group := form.Set(form.Group, path, form.Of(form.Text, path+".subject").IfGiven(), form.Of(form.Area, path+".text").IfGiven())
		group.Caption = language.Label
		fields = append(fields, group)
	}
	return &panel.Form{Record: t, Fields: fields}, nil
}

var placeholder = regexp.MustCompile(`\{\w+\}`)

// templateLabel names a template by its subject, as a customer would read it.
func templateLabel(v *panel.Visit, name string, t message.Template) string {
	subject := strings.ReplaceAll(t.Wording[v.Language].Subject, "{org}", v.Org.Name)
	return ui.Join(placeholder.ReplaceAllString(subject, "…"), name)
}
