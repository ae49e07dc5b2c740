// Package provider knows who sends an organisation's messages: an account of its own, or the installation's.
package provider

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{
	datamap.Impersonal("message_providers", "the organisation's own credentials"),
}}

const (
	settingsPurpose = "message provider"
	maxSetting      = 16 << 10
)

var (
	errNotFound   = fault.New(fault.NotFound, "Provider not found")
	errRouteTaken = fault.New(fault.Conflict, "This route already has a provider; change or remove that one")
)

// Provider is an organisation's account at one provider. It has at most one for each route.
type Provider struct {
	ID        uuid.UUID     `json:"-"`
	Kind      string        `json:"kind" enum:"smtp,sendgrid,brevo,brevo_sms,twilio,whatsapp,fcm,apns"`
	Route     message.Route `json:"route" enum:"email,sms,whatsapp,fcm,apns"`
	Settings  []byte        `json:"-"` // wrapped Settings
	CreatedAt time.Time     `json:"created_at"`
	UpdatedAt time.Time     `json:"updated_at"`
}

// TableName implements GORM's Tabler.
func (Provider) TableName() string { return "message_providers" }

var rows = audit.Rows[Provider]{
	Entity: "message_provider", Missing: errNotFound,
	IDs: func(p *Provider) (uuid.UUID, uuid.UUID) { return p.ID, uuid.Nil },
	Refusals: postgres.Refusals{
		"message_providers_route": errRouteTaken.On("kind"),
	},
}

func (p *Provider) settings(tx *postgres.Tx) (Settings, error) {
	settings := Settings{}
	if p.Settings == nil {
		return settings, nil
	}
	plain, err := tx.Keys.Unwrap(settingsPurpose, p.Settings)
	if err != nil {
		return Settings{}, fmt.Errorf("unwrap the settings: %w", err)
	}
	if err := json.Unmarshal(plain, &settings); err != nil {
		return Settings{}, fmt.Errorf("read the settings: %w", err)
	}
	return settings, nil
}

// Changes is a partial update. A new kind starts with no settings.
type Changes struct {
	Kind     patch.Field[string] `json:"kind,omitempty"`
	Settings Settings            `json:"settings,omitempty" doc:"Those left out stay; an empty one is removed"`
}

// Create adds an account. Its settings are checked for their form; a test message shows whether they work.
func (d *Directory) Create(tx *postgres.Tx, changes Changes) (*Provider, error) {
	p := &Provider{ID: postgres.NewID()}
	if err := d.apply(tx, p, changes); err != nil {
		return nil, err
	}
	return p, rows.Create(tx, p)
}

// Update changes an account, also for the messages that still wait.
func (d *Directory) Update(tx *postgres.Tx, id uuid.UUID, changes Changes) (*Provider, error) {
	return rows.Modify(tx, id, "updated", func(p *Provider) error { return d.apply(tx, p, changes) })
}

// Delete removes an account, which leaves its route to the installation's.
func Delete(tx *postgres.Tx, id uuid.UUID) error { return rows.Delete(tx, id) }

func (d *Directory) apply(tx *postgres.Tx, p *Provider, changes Changes) error {
	if changes.Kind.Set && changes.Kind.Value != p.Kind {
		p.Kind, p.Settings = changes.Kind.Value, nil
	}
	if _, err := text.OneOf("kind", d.Kinds()...)(p.Kind); err != nil {
		return err
	}
	settings, err := p.settings(tx)
	if err != nil {
		return err
	}
	k := d.kinds[p.Kind]
	for name, value := range changes.Settings {
		// Decoding would accept another spelling, under which a secret would then be shown.
		if _, known := k.shared[name]; !known || len(value) > maxSetting {
			names := strings.Join(slices.Sorted(maps.Keys(k.shared)), ", ")
			return fault.Field("settings",
				"%s has the settings %s, of at most %d bytes each", p.Kind, names, maxSetting)
		}
		settings[name] = strings.TrimSpace(value)
		if settings[name] == "" {
			delete(settings, name)
		}
	}
	if _, err := k.connect(settings); err != nil {
		return fault.Field("settings", "settings: %s", fault.From(err).Message)
	}
	plain, err := json.Marshal(settings)
	if err != nil {
		return err
	}
	p.Route, p.Settings = k.route, tx.Keys.Wrap(settingsPurpose, plain)
	return nil
}

// Description is what admins see of an account.
type Description struct {
	Provider
	Shown       Settings `json:"settings" doc:"Without the secret ones"`
	Secrets     []string `json:"secrets" doc:"The names of the secret settings that are set"`
	CallbackURL string   `json:"callback_url" doc:"Where the provider is to send its reports and incoming messages"`
}

// Describe returns an account without its secrets.
func (d *Directory) Describe(tx *postgres.Tx, p *Provider) (Description, error) {
	settings, err := p.settings(tx)
	if err != nil {
		return Description{}, err
	}
	description := Description{
		Provider:    *p,
		Shown:       settings,
		Secrets:     []string{},
		CallbackURL: d.callbackURL(p.Kind, tx.Actor.OrgID.String()),
	}
	for _, name := range d.kinds[p.Kind].secret {
		if settings[name] != "" {
			description.Secrets = append(description.Secrets, name)
			delete(settings, name)
		}
	}
	return description, nil
}
