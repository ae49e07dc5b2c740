package settings

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/catalog"
	"github.com/kith-crm/kith/internal/tenant/org"
	"github.com/kith-crm/kith/internal/tenant/staff"
)

func showOrganisation(c *ui.Context, _ *postgres.Tx) ([]ui.Block, error) {
	return ui.Ask(&ui.Form{
		ID:     "save",
		Edits:  true,
		Record: c.Org,
		Fields: []form.Field{
			nameField.Beside(),
			form.Of(form.Select, "language", ui.LanguageOptions()...).Beside(),
			form.Of(form.Text, "region").As("Country code").Must().Beside(),
			form.Of(form.Text, "timezone").As("Time zone").Must().Beside(),
			form.Of(form.Check, "tags_enforced").As("Allow only the tags on the list"),
			form.Of(form.Check, "second_factor_required").As("Require a second factor of all staff").
				Hinted("Those who have none are logged out, and set one up at their next login."),
			form.Set(form.Group, "support", form.Of(form.Email, "support.email").Beside(),
				form.Of(form.Phone, "support.phone").Beside(),
				form.Of(form.Text, "support.help_url").As("Help page")),
			form.Set(
				form.Group,
				"marketing",
				form.Of(form.Time, "messaging.quiet_hours.from").As("Quiet hours from").IfGiven().Beside(),
				form.Of(form.Time, "messaging.quiet_hours.until").As("Quiet hours until").IfGiven().Beside(),
				form.Of(form.Number, "messaging.frequency_cap.messages").
					As("Most messages per customer").
					IfGiven().
					Beside(),
				form.Of(form.Number, "messaging.frequency_cap.days").As("Within (days)").IfGiven().Beside(),
				form.Of(form.Check, "messaging.double_opt_in").As("Have consent to marketing confirmed by email"),
			),
			form.Set(form.Rows, "tiers", form.Of(form.Text, "name"),
				form.Of(form.Number, "min_points").As("Points")).As("Loyalty tiers"),
		},
		Do: ui.Transact(
			func(tx *postgres.Tx, changes org.Changes) error { return ui.ErrorOf(org.Update(tx, changes)) },
		),
	}), nil
}

var outlets = ui.Records[catalog.Outlet, catalog.ListingChanges]{
	Path: "/settings/outlets", Title: "Outlets", New: "New outlet",
	Empty: "Add the places where you receive customers.",
	Roles: actor.Admins, List: catalog.OutletList,
	ID:      func(o *catalog.Outlet) uuid.UUID { return o.ID },
	Columns: []string{"Name", "Status"},
	Cells: ui.CellsOf(func(c *ui.Context, o *catalog.Outlet) []ui.Cell {
		return []ui.Cell{ui.Text(o.Name), ui.Activity(c, o.Active)}
	}),
	Form: func(_ *ui.Context, _ *postgres.Tx, o *catalog.Outlet) (*ui.Form, error) {
		return filled(o, catalog.Outlet{Listing: catalog.NewListing()}, nameField, activeField), nil
	},
	Create: ui.Creating(catalog.CreateOutlet), Update: ui.Updating(catalog.UpdateOutlet),
}

var apiKeys = ui.Records[staff.APIKey, staff.APIKey]{
	Path: "/settings/api-keys", Title: "API keys", New: "New API key",
	Empty:   "Add a key for each system that is to use the API.",
	Roles:   actor.Admins,
	List:    staff.KeyList,
	ID:      func(k *staff.APIKey) uuid.UUID { return k.ID },
	Columns: []string{"Name", "Role", "Key", "Date"},
	Cells: ui.CellsOf(func(c *ui.Context, k *staff.APIKey) []ui.Cell {
		return []ui.Cell{ui.Text(k.Name), ui.Text(c.Word(k.Role)), ui.Text("…" + k.Hint), ui.Text(c.Day(k.CreatedAt))}
	}),
	Form: func(c *ui.Context, _ *postgres.Tx, k *staff.APIKey) (*ui.Form, error) {
		return filled(
			k,
			staff.APIKey{Role: actor.FrontDesk},
			nameField,
			form.Of(form.Select, "role", ui.Words(c, actor.Desk...)...),
		), nil
	},
	Create: func(c *ui.Context, tx *postgres.Tx, wanted staff.APIKey) (*staff.APIKey, error) {
		key, secret, err := staff.CreateKey(tx, wanted.Name, wanted.Role)
		if err != nil {
			return nil, err
		}
		return key, c.Show(ui.Page{Blocks: []ui.Block{ui.Card{Narrow: true, Title: wanted.Name, Blocks: []ui.Block{
			ui.Notice{Tone: ui.Warn, Text: c.T("Copy the key now. It is not shown again.")},
			ui.Document{Title: wanted.Name, Text: secret},
		}}}})
	},
	Delete: staff.RevokeKey,
}
