// Package settings is the admin's pages in which a business is set up.
package settings

import (
	"cmp"
	"slices"

	"github.com/kith-crm/kith/api/web/admin/schedule"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
)

const settingsURL = "/admin/settings"

// A chapter is a card on the page of settings. Each entry's first screen is the one that it links to.
type chapter struct {
	title   string
	entries [][]ui.Screen
}

func chapters() []chapter {
	page := func(path, title string, show ui.View) []ui.Screen {
		return []ui.Screen{{Path: "/settings" + path, Title: title, Back: settingsURL, Roles: actor.Admins, Show: show}}
	}
	billingPage := page("/billing", "Billing", showBilling)
	billingPage[0].Before = probeStripe
	return []chapter{
		{"Organisation", [][]ui.Screen{
			page("/organisation", "Organisation", showOrganisation), page("/brand", "Logo and colour", showBrand),
			outlets.Screens(settingsURL), members.Screens(settingsURL), apiKeys.Screens(settingsURL),
		}},
		{"Offer", [][]ui.Screen{
			services.Screens(settingsURL), schedule.Settings, products.Screens(settingsURL),
			page("/bookings", "Bookings", showBookingRules),
		}},
		{"Customers", [][]ui.Screen{
			customFields.Screens(settingsURL), tags.Screens(settingsURL), waivers.Screens(settingsURL),
		}},
		{"Messages", [][]ui.Screen{
			messageTemplates.Screens(settingsURL), {picturesScreen}, providers.Screens(settingsURL),
		}},
		{"Loyalty", [][]ui.Screen{challenges.Screens(settingsURL), badges.Screens(settingsURL)}},
		{"Finances", [][]ui.Screen{
			billingPage, page("/accounting", "Accounting export", showAccounting),
			page("/archive", "Invoice archive", showArchive),
		}},
		{"Privacy", [][]ui.Screen{
			append(page("/retention", "Retention periods", showRetention), reachScreen),
			page("/processing", "Record of processing", showProcessing),
		}},
	}
}

// Register adds the pages.
func Register(site *ui.Site) {
	all := chapters()
	for _, c := range all {
		site.Page(slices.Concat(c.entries...)...)
	}
	site.Page(setupScreen)
	site.Download("/settings/archive/:id", actor.Admins, downloadArchived)
	site.Download("/settings/processing/pdf", actor.Admins, downloadProcessing)
	show := ui.Static(func(c *ui.Context) []ui.Block { return contents(c, all) })
	site.Page(ui.Screen{Path: "/settings", Title: "Settings", Roles: actor.Managers, Show: show})
}

func contents(c *ui.Context, all []chapter) []ui.Block {
	var cards []ui.Block
	for _, chapter := range all {
		var menu ui.Menu
		for _, screens := range chapter.entries {
			if first := screens[0]; c.Is(first.Roles) {
				menu = append(menu, ui.Item{Title: c.T(first.Title), URL: c.Site.Prefix + first.Path})
			}
		}
		if menu != nil {
			cards = append(cards, ui.Section(c.T(chapter.title), menu))
		}
	}
	link := c.App.Config.BaseURL + "/portal?o=" + c.Org.ID.String()
	return ui.Pairs(append(cards, ui.Card{
		Title: c.T("Customer portal"), Text: c.T("Give your customers this link."),
		Blocks: []ui.Block{ui.List{Items: []ui.Item{{Title: link, URL: link}}}},
	})...)
}

const commas = "Separate them with commas."

var (
	nameField   = form.Of(form.Text, "name").Must()
	activeField = form.Of(form.Check, "active")
	tagsField   = form.Of(form.Words, "tags").Hinted(commas)
)

func number(name, label string) form.Field { return form.Of(form.Number, name).As(label).Beside() }

// filled returns a form that shows a row, or blank for a new one.
func filled[R any](row *R, blank R, fields ...form.Field) *ui.Form {
	return &ui.Form{Fields: fields, Record: cmp.Or(row, &blank)}
}
