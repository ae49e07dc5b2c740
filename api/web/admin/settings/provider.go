package settings

import (
	"cmp"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/messaging/provider"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

var providerNames = map[string]string{
	"smtp":      "SMTP",
	"sendgrid":  "SendGrid",
	"brevo":     "Brevo",
	"brevo_sms": "Brevo SMS",
	"twilio":    "Twilio",
	"whatsapp":  "WhatsApp",
	"fcm":       "Firebase",
	"apns":      "Apple Push",
}

// settingNames stay in English, as the providers' own consoles have them.
var settingNames = map[string]string{
	"url":             "URL (smtp://user:password@host:587)",
	"account_sid":     "Account SID",
	"phone_number_id": "Phone number ID",
	"service_account": "Service account key (JSON)",
	"team_id":         "Team ID",
	"key_id":          "Key ID",
	"key":             "Key (.p8)",
	"bundle_id":       "Bundle ID",
	"environment":     "Environment (sandbox)",
	"region":          "Region (eu)",
}

var providers = ui.Records[provider.Provider, provider.Changes]{
	Path: "/settings/providers", Title: "Providers", New: "New provider",
	Empty: "Add your account at a provider to send email, SMS, WhatsApp or push messages under your own name.",
	Roles: actor.Admins, List: provider.List,
	ID:      func(p *provider.Provider) uuid.UUID { return p.ID },
	Columns: []string{"Name", "Webhook"},
	Cells: func(c *ui.Context, tx *postgres.Tx, p *provider.Provider) ([]ui.Cell, error) {
		described, err := c.App.Providers.Describe(tx, p)
		if err != nil {
			return nil, err
		}
		return []ui.Cell{ui.Text(cmp.Or(providerNames[p.Kind], p.Kind)), ui.Text(described.CallbackURL)}, nil
	},
	Variants: func(c *ui.Context) (options []ui.Option) {
		for _, kind := range c.App.Providers.Kinds() {
			options = append(options, ui.Option{Value: kind, Label: cmp.Or(providerNames[kind], kind)})
		}
		return options
	},
	Form: providerForm,
	Create: func(c *ui.Context, tx *postgres.Tx, changes provider.Changes) (*provider.Provider, error) {
		return c.App.Providers.Create(tx, changes)
	},
	Update: func(c *ui.Context, tx *postgres.Tx, id uuid.UUID, changes provider.Changes) (*provider.Provider, error) {
		return c.App.Providers.Update(tx, id, changes)
	},
	Delete: provider.Delete,
}

const keepSecret = "Leave it empty to keep the saved one."

func providerForm(c *ui.Context, tx *postgres.Tx, p *provider.Provider) (f *ui.Form, err error) {
	described := provider.Description{Provider: provider.Provider{Kind: c.Query("kind")}}
	if p != nil {
		if described, err = c.App.Providers.Describe(tx, p); err != nil {
			return nil, err
		}
	}
	fields := []form.Field{form.Of(form.Hidden, "kind")}
	for _, setting := range c.App.Providers.SettingsOf(described.Kind) {
		field := form.Of(form.Text, "settings."+setting.Name)
		field.Caption = cmp.Or(settingNames[setting.Name], ui.Phrase(setting.Name))
		if setting.Name == "from" {
			field.Caption = c.T("Sender")
		}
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
	return &ui.Form{Record: described, Fields: fields}, nil
}
