// Package studio is the part of the admin in which a business is set up and steered: its settings,
// its figures, its marketing and its dunning.
package studio

import (
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/panel"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	prefix      = "/admin"
	settingsURL = prefix + "/settings"
)

// A chapter is a card on the page of settings. Each entry's first screen is the one that it links to.
type chapter struct {
	title   string
	entries [][]panel.Screen
}

func chapters() []chapter {
	page := func(path, title string, show func(*panel.Visit, *postgres.Tx) ([]panel.Section, error)) []panel.Screen {
		return []panel.Screen{{Path: "/settings" + path, Title: title, Back: settingsURL, Roles: actor.Admins, Show: show}}
	}
	return []chapter{
		{"Organisation", [][]panel.Screen{
			page("/organisation", "Organisation", showOrganisation), outlets.screens(settingsURL), members.screens(settingsURL), apiKeys.screens(settingsURL),
		}},
		{"Offer", [][]panel.Screen{services.screens(settingsURL), classes.screens(settingsURL), products.screens(settingsURL)}},
		{"Customers", [][]panel.Screen{customFields.screens(settingsURL), tags.screens(settingsURL), waivers.screens(settingsURL)}},
		{"Messages", [][]panel.Screen{messageTemplates.screens(settingsURL), providers.screens(settingsURL)}},
		{"Loyalty", [][]panel.Screen{challenges.screens(settingsURL), badges.screens(settingsURL)}},
		{"Finances", [][]panel.Screen{page("/billing", "Billing", showBilling), page("/accounting", "Accounting export", showAccounting)}},
	}
}

// Register adds the pages.
func Register(site *ui.Site) {
	all := chapters()
	for _, c := range all {
		for _, screens := range c.entries {
			panel.Serve(site, screens...)
		}
	}
	panel.Serve(site,
		panel.Screen{Path: "/settings", Title: "Settings", Roles: actor.Managers, Show: func(v *panel.Visit, _ *postgres.Tx) ([]panel.Section, error) {
			return contents(v, all), nil
		}},
		panel.Screen{Path: "/dunning", Title: "Dunning", Roles: actor.Desk, Show: showDunning},
		panel.Screen{Path: "/dashboard", Title: "Dashboard", Roles: actor.Managers, Show: showDashboard},
	)
	panel.Serve(site, slices.Concat(segments.screens(""), campaigns.screens(""), automations.screens(""))...)
}

func contents(v *panel.Visit, all []chapter) (sections []panel.Section) {
	for _, c := range all {
		list := &panel.List{Menu: true}
		for _, screens := range c.entries {
			if first := screens[0]; v.Is(first.Roles) {
				list.Items = append(list.Items, panel.Item{Title: v.T(first.Title), URL: prefix + first.Path})
			}
		}
		if list.Items != nil {
			sections = append(sections, panel.Section{Title: v.T(c.title), Half: true, Items: list})
		}
	}
	portal := v.App.Config.BaseURL + "/portal?o=" + v.Org.ID.String()
	return append(sections, panel.Section{
		Title: v.T("Customer portal"), Text: v.T("Give your customers this link."), Items: &panel.List{Items: []panel.Item{{Title: portal, URL: portal}}},
	})
}

var (
	nameField   = form.Of(form.Text, "name").Must()
	activeField = form.Of(form.Check, "active")
	tagsField   = form.Of(form.Words, "tags").Hinted(commas)
)

const commas = "Separate them with commas."

// nameIn returns what a row of a short table is called.
func nameIn(tx *postgres.Tx, table string, id *uuid.UUID) (string, error) {
	names, err := ui.NamesOf(tx, table)
	return names[postgres.IDOf(id)], err
}

func activity(v *panel.Visit, active bool) ui.Cell {
	if active {
		return ui.Status(v, "active")
	}
	return ui.Status(v, "inactive")
}
