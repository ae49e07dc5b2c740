// Package portal is the customers' own site under /portal, made for a phone.
package portal

import (
	"slices"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/api/web/panel"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/wallet"
)

const prefix = "/portal"

var entrances = []panel.Screen{
	{Path: "/login", Title: "Log in", Show: logIn},
	{Path: "/signup", Title: "Create an account", Show: signUp},
	{Path: "/verify/:id", Title: "Enter the code", Show: finishSignUp},
	{Path: "/forgot", Title: "Forgot your password?", Show: forgot},
	{Path: "/reset", Title: "Change password", Show: reset},
	{Path: "/closed", Title: "Your account is closed.", Show: closed},
}

// pages are in the order of the menu.
var pages = []panel.Screen{
	{Path: "/bookings", Title: "Bookings", Show: showBookings},
	{Path: "/memberships", Title: "Memberships and passes", Show: showMemberships},
	{Path: "/wallet", Title: "Wallet", Show: showWallet},
	{Path: "/receipts", Title: "Invoices and receipts", Show: showReceipts},
	{Path: "/payment", Title: "Pay", Before: backFromStripe, Show: showPayments},
	{Path: "/profile", Title: "Profile", Show: showProfile},
	{Path: "/family", Title: "Family", Show: showFamily},
	{Path: "/devices", Title: "Devices and password", Show: showDevices},
	{Path: "/privacy", Title: "Privacy", Show: showPrivacy},
}

// Register adds the site.
func Register(router *rest.Router) {
	site := &ui.Site{Router: router, Prefix: prefix, Members: actor.Customers, Narrow: true, Identify: identify}
	site.Session()
	site.Get("", actor.Customers, func(c *ui.Context) error { return c.Done(nil, prefix+"/home", "") })
	panel.Serve(site, entrances...)
	for i, page := range append([]panel.Screen{{Path: "/home", Title: "Overview", Show: showHome}}, pages...) {
		if page.Roles = actor.Customers; i > 0 {
			page.Back = prefix + "/home"
		}
		site.Nav = append(site.Nav, ui.NavEntry{Label: page.Title, URL: prefix + page.Path, Roles: page.Roles})
		panel.Serve(site, page)
	}
}

func identify(c *ui.Context, tx *postgres.Tx) error {
	me, err := customer.Get(tx, c.Actor.ID)
	if err == nil {
		c.User, c.Language = me.FullName(), me.Language
	}
	return err
}

// The pages share their rate limits with the routes of the APIs that do the same.
func updates(v *panel.Visit) rest.Limit { return v.Site.ProfileUpdates() }

func purchases(v *panel.Visit) rest.Limit {
	return rest.Limit{Action: "purchases", Rate: v.App.Config.Rates.Purchases}
}

func showHome(v *panel.Visit, tx *postgres.Tx) ([]panel.Section, error) {
	people, err := family(tx)
	if err != nil {
		return nil, err
	}
	me := people[0]
	v.Page.Title = v.T("Hello, %s", me.FirstName)
	sections, textsErr := outstanding(v, tx, people)
	debt, debtErr := debtNotice(v, tx)
	code, codeErr := panel.QR(v.T("Member code"), me.ID.String())
	summary, summaryErr := wallet.SummaryOf(tx, me.ID)
	n, namesErr := namesFor(tx, people)
	next, err := upcoming(v, tx, n)
	next.Links = []panel.Link{{Text: v.T("Book a class"), URL: prefix + "/bookings", Primary: true}}
	menu := &panel.List{Menu: true}
	for _, page := range pages {
		menu.Items = append(menu.Items, panel.Item{Title: v.T(page.Title), URL: prefix + page.Path})
	}
	return append(slices.Concat(sections, debt),
		panel.Section{Title: v.T("Member code"), Text: v.T("Show it at the front desk."), Code: code, Figures: figures(v, summary)},
		next, panel.Section{Items: menu},
	), fault.First(textsErr, debtErr, codeErr, summaryErr, namesErr, err)
}
