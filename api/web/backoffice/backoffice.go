// Package backoffice is the admin's frame and login, and the pages of its daily work with customers.
package backoffice

import (
	"slices"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/staff"
)

var navigation = []ui.NavEntry{
	{Label: ui.Key("Dashboard"), URL: "/admin/dashboard", Roles: actor.Managers, Shortcut: "d"},
	{Label: ui.Key("Customers"), URL: "/admin/customers", Roles: actor.Desk, Shortcut: "c"},
	{Label: ui.Key("Roster"), URL: "/admin/roster", Roles: actor.Staff, Shortcut: "r"},
	{Label: ui.Key("Duplicates"), URL: "/admin/duplicates", Roles: actor.Desk},
	{Label: ui.Key("Imports"), URL: "/admin/imports", Roles: actor.Admins, Shortcut: "i"},
	{Group: ui.Key("Marketing"), Label: ui.Key("Segments"), URL: "/admin/segments", Roles: actor.Managers},
	{Group: "Marketing", Label: ui.Key("Campaigns"), URL: "/admin/campaigns", Roles: actor.Managers},
	{Group: "Marketing", Label: ui.Key("Automations"), URL: "/admin/automations", Roles: actor.Managers},
	{Group: ui.Key("Office"), Label: ui.Key("Dunning"), URL: "/admin/dunning", Roles: actor.Desk},
	{Group: "Office", Label: ui.Key("Privacy requests"), URL: "/admin/privacy", Roles: actor.Admins, Shortcut: "p"},
	{Group: "Office", Label: ui.Key("Audit trail"), URL: "/admin/audit", Roles: actor.Managers},
	{Group: "Office", Label: ui.Key("Settings"), URL: "/admin/settings", Roles: actor.Managers, Shortcut: "s"},
}

// New returns the admin, with its login and no other page.
func New(router *rest.Router) *ui.Site {
	s := &ui.Site{Router: router, Prefix: "/admin", Members: actor.Staff, Nav: slices.Clone(navigation), Identify: identify}
	s.Session()
	s.Form("/login", nil, ui.Static(loginPage), logIn)
	s.Get("", actor.Staff, func(c *ui.Context) error {
		if c.Is(actor.Desk) {
			return c.Done(nil, "/admin/customers", "")
		}
		return c.Done(nil, "/admin/roster", "")
	})
	return s
}

// Register adds the pages.
func Register(s *ui.Site) {
	serveList(s)
	serveBulk(s)
	serveEditing(s)
	serveOverview(s)
	serveFamily(s)
	serveRegistrations(s)
	serveWallet(s)
	serveEntitlements(s)
	serveOrders(s)
	serveCommunications(s)
	serveNotes(s)
	serveConsents(s)
	serveHistory(s)
	serveImports(s)
	serveDuplicates(s)
	servePrivacy(s)
	serveRoster(s)
	serveMailbox(s)
}

func identify(c *ui.Context, tx *postgres.Tx) error {
	return tx.AsSystem(func() error {
		member, err := postgres.One[staff.Member](tx.Where("id = ?", c.Actor.ID), staff.ErrNotFound)
		if err == nil {
			c.User = member.Name
		}
		return err
	})
}

func loginPage(c *ui.Context) *ui.Page {
	return &ui.Page{Title: c.T("Log in"), Blocks: []ui.Block{ui.Section("", ui.Form{Submit: c.T("Log in"), Fields: []ui.Field{
		{Name: "email", Label: c.T("Email"), Kind: ui.Email, Autocomplete: "username", Required: true, Focus: true},
		{Name: "password", Label: c.T("Password"), Kind: ui.Password, Autocomplete: "current-password", Required: true},
	}})}}
}

func logIn(c *ui.Context) error {
	tokens, err := c.App.Login.Staff(c.Context(), c.Text("email"), c.Form.Get("password"))
	if err == nil {
		c.LogIn(tokens)
	}
	return c.Done(err, c.Local(c.Query("next")), "")
}
