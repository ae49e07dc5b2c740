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
	"github.com/kith-crm/kith/api/web/writing"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// templateInput is a template as the editor shows it.
type templateInput struct {
	Name     patch.Field[string]        `json:"name"`
	Class    patch.Field[message.Class] `json:"class"`
	Format   message.Format             `json:"format"`
	Wording  map[string]message.Wording `json:"wording"`
	WhatsApp approvedInput              `json:"whatsapp"`
}

type approvedInput struct {
	Name       *string          `json:"name"`
	Languages  []string         `json:"languages"`
	Parameters []parameterInput `json:"parameters"`
}

type parameterInput struct {
	Text string `json:"text"`
}

func inputOf(t *message.OwnTemplate) any {
	shown := struct {
		Name     string                            `json:"name"`
		Class    message.Class                     `json:"class"`
		Wording  map[text.Language]message.Wording `json:"wording"`
		WhatsApp approvedInput                     `json:"whatsapp"`
	}{Name: t.Name, Class: t.Class, Wording: map[text.Language]message.Wording{}}
	for language, w := range t.Wording {
		shown.Wording[language] = w.InMarkdown()
	}
	if a := t.WhatsApp; a != nil {
		shown.WhatsApp = approvedInput{Name: &a.Name, Languages: a.Languages}
		for _, parameter := range a.Parameters {
			shown.WhatsApp.Parameters = append(shown.WhatsApp.Parameters, parameterInput{parameter})
		}
	}
	return shown
}

func (in templateInput) changes() message.TemplateChanges {
	wording := map[string]message.Wording{}
	for language, w := range in.Wording {
		w.Format = in.Format
		wording[language] = w
	}
	changes := message.TemplateChanges{Name: in.Name, Class: in.Class, Wording: patch.To(wording)}
	if in.WhatsApp.Name == nil {
		return changes
	}
	approved := &message.Approved{Name: *in.WhatsApp.Name, Languages: in.WhatsApp.Languages}
	for _, parameter := range in.WhatsApp.Parameters {
		approved.Parameters = append(approved.Parameters, parameter.Text)
	}
	changes.WhatsApp = patch.To(ui.When(approved.Name != "", approved))
	return changes
}

var messageTemplates = ui.Records[message.OwnTemplate, templateInput]{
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
	Form: templateForm,
	Create: ui.Creating(func(tx *postgres.Tx, in templateInput) (*message.OwnTemplate, error) {
		return message.CreateTemplate(tx, in.changes())
	}),
	Update: ui.Updating(func(tx *postgres.Tx, id uuid.UUID, in templateInput) (*message.OwnTemplate, error) {
		return message.UpdateTemplate(tx, id, in.changes())
	}),
	Delete: message.DeleteTemplate,
}

func templateForm(c *ui.Context, tx *postgres.Tx, t *message.OwnTemplate) (*ui.Form, error) {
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
	writer, err := writing.Writer(c, tx, func(tx *postgres.Tx, in templateInput) (message.Rendered, error) {
		return previewTemplate(c, tx, in)
	})
	if err != nil {
		return nil, err
	}
	fields = slices.Concat(fields, wordingFields(c), []form.Field{writing.FormatField("format")}, approvedFields)
	return &ui.Form{Record: inputOf(t), Fields: fields, Writer: writer}, nil
}

// wordingFields has the organisation's own language first.
func wordingFields(c *ui.Context) (fields []form.Field) {
	for _, language := range ui.LanguageOptions() {
		path := "wording." + language.Value
		group := form.Set(form.Group, path, form.Of(form.Text, path+".subject"), form.Of(form.Area, path+".text"))
		place := ui.When(language.Value != string(c.Org.Language), len(fields))
		fields = slices.Insert(fields, place, group.Captioned(language.Label))
	}
	return fields
}

var approvedFields = []form.Field{
	form.Set(form.Group, "whatsapp",
		form.Of(form.Text, "whatsapp.name").As("Approved template").Beside(),
		form.Of(form.Words, "whatsapp.languages").As("Approved languages").Suggests("de, en_US").Beside(),
	),
	form.Set(form.Rows, "whatsapp.parameters", form.Of(form.Text, "text")).As("Parameters of the approved template"),
}

// previewTemplate shows the language that is being written.
func previewTemplate(c *ui.Context, tx *postgres.Tx, in templateInput) (message.Rendered, error) {
	written := func(w message.Wording) bool { return w.Text != "" }
	if !slices.ContainsFunc(slices.Collect(maps.Values(in.Wording)), written) {
		return message.Rendered{}, nil
	}
	path, isWording := strings.CutPrefix(c.Editing(), "wording.")
	language, _, _ := strings.Cut(path, ".")
	return c.App.Gate.PreviewTemplate(tx, in.changes(), ui.When(isWording, language))
}
