// Package admin is the site for staff: its frame and its login. The pages are in the packages below it.
package admin

import (
	"slices"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/api/web/admin/clock"
	"github.com/kith-crm/kith/api/web/admin/customers"
	"github.com/kith-crm/kith/api/web/admin/finance"
	"github.com/kith-crm/kith/api/web/admin/imports"
	"github.com/kith-crm/kith/api/web/admin/marketing"
	"github.com/kith-crm/kith/api/web/admin/me"
	"github.com/kith-crm/kith/api/web/admin/office"
	"github.com/kith-crm/kith/api/web/admin/roster"
	"github.com/kith-crm/kith/api/web/admin/schedule"
	"github.com/kith-crm/kith/api/web/admin/settings"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/staff"
)

var navigation = []ui.NavEntry{
	{Label: "Dashboard", URL: "/admin/dashboard", Roles: actor.Managers, Shortcut: "d"},
	{Label: "Customers", URL: "/admin/customers", Roles: actor.Desk, Shortcut: "c"},
	{Label: "Roster", URL: "/admin/roster", Roles: actor.Staff, Shortcut: "r"},
	{Label: "Timetable", URL: "/admin/timetable", Roles: actor.Desk, Shortcut: "w"},
	{Label: "Duplicates", URL: "/admin/duplicates", Roles: actor.Desk},
	{Label: "Imports", URL: "/admin/imports", Roles: actor.Admins, Shortcut: "i"},
	{Group: "Finances", Label: "Sales", URL: "/admin/sales", Roles: actor.Desk},
	{Group: "Finances", Label: "Dunning", URL: "/admin/dunning", Roles: actor.Desk},
	{Group: "Finances", Label: "Bank statements", URL: "/admin/bank", Roles: actor.Managers},
	{Group: "Finances", Label: "Monthly report", URL: "/admin/report", Roles: actor.Managers},
	{Group: "Marketing", Label: "Segments", URL: "/admin/segments", Roles: actor.Managers},
	{Group: "Marketing", Label: "Campaigns", URL: "/admin/campaigns", Roles: actor.Managers},
	{Group: "Marketing", Label: "Automations", URL: "/admin/automations", Roles: actor.Managers},
	{Group: "Office", Label: "Privacy requests", URL: "/admin/privacy", Roles: actor.Admins, Shortcut: "p"},
	{Group: "Office", Label: "Audit trail", URL: "/admin/audit", Roles: actor.Managers},
	{Group: "Office", Label: "System health", URL: "/admin/health", Roles: actor.Admins},
	{Group: "Office", Label: "Settings", URL: "/admin/settings", Roles: actor.Managers, Shortcut: "s"},
	{Group: "Office", Label: "Getting started", URL: settings.SetupURL, Roles: actor.Admins},
	{Group: "Office", Label: "My login", URL: "/admin/me", Roles: actor.Staff},
}

// Register adds the site.
func Register(router *rest.Router) {
	site := &ui.Site{
		Router: router, Prefix: "/admin", Members: actor.Staff, Nav: slices.Clone(navigation), Identify: identify,
	}
	site.Start(home)
	me.Register(site)
	clock.Register(site)
	customers.Register(site)
	finance.Register(site)
	imports.Register(site)
	marketing.Register(site)
	office.Register(site)
	roster.Register(site)
	schedule.Register(site)
	settings.Register(site)
}

func home(c *ui.Context) string {
	if c.Org.AwaitsSetup && c.Is(actor.Admins) {
		return settings.SetupURL
	}
	if c.Is(actor.Desk) {
		return "/admin/customers"
	}
	return "/admin/roster"
}

func identify(c *ui.Context, tx *postgres.Tx) (err error) {
	c.User, err = staff.NameOfActor(tx)
	return err
}
