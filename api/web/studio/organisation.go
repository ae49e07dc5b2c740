package studio

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/panel"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/catalog"
	"github.com/kith-crm/kith/internal/tenant/org"
	"github.com/kith-crm/kith/internal/tenant/staff"
)

func showOrganisation(v *panel.Visit, _ *postgres.Tx) ([]panel.Section, error) {
	return panel.Cards(panel.Section{Narrow: true, Forms: panel.One(&panel.Form{
		ID: "save", Record: v.Org,
		Fields: []form.Field{
			nameField.Beside(), form.Of(form.Select, "language", ui.LanguageOptions()...).Beside(),
			form.Of(form.Text, "region").As("Country code").Must().Beside(), form.Of(form.Text, "timezone").As("Time zone").Must().Beside(),
			form.Of(form.Check, "tags_enforced").As("Allow only the tags on the list"),
			form.Set(form.Group, "support", form.Of(form.Email, "support.email").Beside(), form.Of(form.Phone, "support.phone").Beside(),
				form.Of(form.Text, "support.help_url").As("Help page")),
			form.Set(form.Group, "marketing",
				form.Of(form.Time, "messaging.quiet_hours.from").As("Quiet hours from").IfGiven().Beside(),
				form.Of(form.Time, "messaging.quiet_hours.until").As("Quiet hours until").IfGiven().Beside(),
				form.Of(form.Number, "messaging.frequency_cap.messages").As("Most messages per customer").IfGiven().Beside(),
				form.Of(form.Number, "messaging.frequency_cap.days").As("Within (days)").IfGiven().Beside(),
				form.Of(form.Check, "messaging.double_opt_in").As("Have consent to marketing confirmed by email")),
			form.Set(form.Rows, "tiers", form.Of(form.Text, "name"), form.Of(form.Number, "min_points").As("Points")).As("Loyalty tiers"),
		},
		Do: panel.Transact(func(tx *postgres.Tx, changes org.Changes) error { return ui.ErrorOf(org.Update(tx, changes)) }),
	})}), nil
}

var outlets = register[catalog.Outlet, catalog.ListingChanges]{
	Path: "/settings/outlets", Title: "Outlets", New: "New outlet",
	Empty: "Add the places where you receive customers.", Roles: actor.Admins, Order: "lower(name)",
	ID: func(o *catalog.Outlet) uuid.UUID { return o.ID }, Heads: []string{"Name", "Status"},
	Cells: cells(func(v *panel.Visit, o *catalog.Outlet) []ui.Cell {
		return []ui.Cell{ui.Text(o.Name), activity(v, o.Active)}
	}),
	Form: func(_ *panel.Visit, _ *postgres.Tx, o *catalog.Outlet) (*panel.Form, error) {
		return filled(o, catalog.Outlet{Listing: catalog.NewListing()}, nameField, activeField), nil
	},
	Create: creating(catalog.CreateOutlet), Update: updating(catalog.UpdateOutlet),
}

var members = register[staff.Member, staff.Changes]{
	Path: "/settings/staff", Title: "Staff and roles", New: "New staff member",
	Roles: actor.Admins, Order: "lower(name)",
	ID: func(m *staff.Member) uuid.UUID { return m.ID }, Heads: []string{"Name", "Email", "Role", "Status"},
	Cells: cells(func(v *panel.Visit, m *staff.Member) []ui.Cell {
		return []ui.Cell{ui.Text(m.Name), ui.Text(m.Email), ui.Text(v.Word(m.Role)), activity(v, m.Active)}
	}),
	Form: func(v *panel.Visit, tx *postgres.Tx, m *staff.Member) (*panel.Form, error) {
		places, err := ui.OptionsIn(tx.Table("outlets"))
		f := filled(m, staff.Member{Listing: catalog.NewListing(), Role: actor.Instructor},
			nameField.Beside(), form.Of(form.Select, "role", ui.Words(v, actor.Staff...)...).Beside(), form.Of(form.Email, "email").Beside(),
			form.Of(form.Secret, "password").As("New password").Completes("new-password").Beside(), activeField)
		if len(places) > 0 {
			f.Fields = append(f.Fields, form.Of(form.Checks, "outlet_ids", places...).As("Outlets").Hinted("With none ticked, they see all."))
		}
		return f, err
	},
	Create: creating(staff.Create), Update: updating(staff.Update),
}

var apiKeys = register[staff.APIKey, staff.APIKey]{
	Path: "/settings/api-keys", Title: "API keys", New: "New API key",
	Empty: "Add a key for each system that is to use the API.", Roles: actor.Admins,
	Where: "revoked_at IS NULL", Order: "id",
	ID: func(k *staff.APIKey) uuid.UUID { return k.ID }, Heads: []string{"Name", "Role", "Key", "Date"},
	Cells: cells(func(v *panel.Visit, k *staff.APIKey) []ui.Cell {
		return []ui.Cell{ui.Text(k.Name), ui.Text(v.Word(k.Role)), ui.Text("…" + k.Hint), ui.Text(v.Day(k.CreatedAt))}
	}),
	Form: func(v *panel.Visit, _ *postgres.Tx, k *staff.APIKey) (*panel.Form, error) {
		return filled(k, staff.APIKey{Role: actor.FrontDesk}, nameField, form.Of(form.Select, "role", ui.Words(v, actor.Desk...)...)), nil
	},
	Create: func(v *panel.Visit, tx *postgres.Tx, wanted staff.APIKey) (*staff.APIKey, error) {
		key, secret, err := staff.CreateKey(tx, wanted.Name, wanted.Role)
		v.Result = panel.Cards(panel.Section{
			Narrow: true, Attention: true, Title: wanted.Name, Text: v.T("Copy the key now. It is not shown again."), Document: secret,
		})
		return key, err
	},
	Delete: staff.RevokeKey,
}
