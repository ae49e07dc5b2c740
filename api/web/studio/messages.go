package studio

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/panel"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/actor"
	"github.com/kith-crm/kith/internal/message"
	"github.com/kith-crm/kith/internal/postgres"
	"github.com/kith-crm/kith/internal/provider"
)

var messageTemplates = register[message.OwnTemplate, message.TemplateChanges]{
	Path: "/settings/templates", Title: "Templates", Empty: "Kith's own wording is in use. Add a template to reword a message, or to write a new one.",
	Roles: actor.Managers, Order: "name",
	ID: func(t *message.OwnTemplate) uuid.UUID { return t.ID }, Heads: []string{"Name", "Subject", "Date"},
	Cells: cells(func(v *panel.Visit, t *message.OwnTemplate) []string {
		return []string{t.Name, cmp.Or(t.Wording[v.Language].Subject, t.Wording[v.Org.Language].Subject), v.Day(t.UpdatedAt)}
	}),
	Variants: func(v *panel.Visit) []ui.Option {
		options, builtIn := []ui.Option{{Value: "own", Label: v.T("A new message")}}, message.BuiltIn()
		for _, name := range slices.Sorted(maps.Keys(builtIn)) {
			if t := builtIn[name]; t.Class != message.Security {
				options = append(options, ui.Option{Value: name, Label: panel.Join(name, t.Wording[v.Language].Subject)})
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
			form.Of(form.Select, "class", panel.Choices(v, message.Marketing, message.Transactional)...).As("Kind").Beside(),
		}
	}
	v.Page.Subtitle = v.T("Placeholders: %s", placeholderList(placeholders))
	for _, language := range ui.LanguageOptions() {
		path := "wording." + language.Value
		group := form.Set(form.Group, path, form.Of(form.Text, path+".subject").IfGiven(), form.Of(form.Area, path+".text").IfGiven())
		group.Caption = language.Label
		fields = append(fields, group)
	}
	return &panel.Form{Record: t, Fields: fields}, nil
}

func placeholderList(names []string) string { return "{" + strings.Join(names, "} {") + "}" }

var providerNames = map[string]string{
	"smtp": "SMTP", "sendgrid": "SendGrid", "brevo": "Brevo", "brevo_sms": "Brevo SMS", "twilio": "Twilio", "whatsapp": "WhatsApp", "fcm": "Firebase", "apns": "Apple Push",
}

var providers = register[provider.Provider, provider.Changes]{
	Path: "/settings/providers", Title: "Providers", Empty: "Add your account at a provider to send email, SMS, WhatsApp or push messages under your own name.",
	Roles: actor.Admins, Order: "route",
	ID: func(p *provider.Provider) uuid.UUID { return p.ID }, Heads: []string{"Name", "Webhook"},
	Cells: func(v *panel.Visit, tx *postgres.Tx, p *provider.Provider) ([]string, error) {
		described, err := v.App.Providers.Describe(tx, p)
		return []string{cmp.Or(providerNames[p.Kind], p.Kind), described.CallbackURL}, err
	},
	Variants: func(v *panel.Visit) (options []ui.Option) {
		for _, kind := range v.App.Providers.Kinds() {
			options = append(options, ui.Option{Value: kind, Label: cmp.Or(providerNames[kind], kind)})
		}
		return options
	},
	Form: providerForm,
	Create: func(v *panel.Visit, tx *postgres.Tx, changes provider.Changes) (*provider.Provider, error) {
		return v.App.Providers.Create(tx, changes)
	},
	Update: func(v *panel.Visit, tx *postgres.Tx, id uuid.UUID, changes provider.Changes) (*provider.Provider, error) {
		return v.App.Providers.Update(tx, id, changes)
	},
	Delete: provider.Delete,
}

const keepSecret = "Leave it empty to keep the saved one."

func providerForm(v *panel.Visit, tx *postgres.Tx, p *provider.Provider) (f *panel.Form, err error) {
	described := provider.Description{Provider: provider.Provider{Kind: v.Query("kind")}}
	if p != nil {
		described, err = v.App.Providers.Describe(tx, p)
	}
	fields := []form.Field{form.Of(form.Hidden, "kind")}
	for _, setting := range v.App.Providers.SettingsOf(described.Kind) {
		field := form.Field{Kind: form.Text, Name: "settings." + setting.Name, Caption: setting.Name} // as the provider's manual calls it
		switch {
		case setting.Name == "key", setting.Name == "service_account": // files of several lines
			field.Kind, field.Optional = form.Area, true
		case setting.Secret:
			field.Kind, field.Autocomplete = form.Secret, "new-password"
		}
		if slices.Contains(described.Secrets, setting.Name) {
			field.Hint = keepSecret
		}
		fields = append(fields, field)
	}
	return &panel.Form{Record: described, Fields: fields}, err
}
