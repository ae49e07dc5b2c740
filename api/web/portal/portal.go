// Package portal is the customers' own site under /portal, made for a phone.
package portal

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const prefix = "/portal"

var entrances = []ui.Screen{
	{Path: "/login", Title: "Log in", Show: ui.Static(logIn)},
	{Path: "/signup", Title: "Create an account", Show: signUp},
	{Path: "/verify/:id", Title: "Enter the code", Show: finishSignUp},
	{Path: "/forgot", Title: "Forgot your password?", Show: ui.Static(forgot)},
	{Path: "/reset", Title: "Change password", Show: ui.Static(reset)},
	{Path: "/restore", Title: "Restore your account?", Show: ui.Static(resendRestoreLink)},
	{Path: "/closed", Title: "Your account is closed.", Show: ui.Static(closed)},
}

// pages are in the order of the menu.
var pages = []ui.Screen{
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
	site.Start(func(*ui.Context) string { return prefix + "/home" })
	site.Page(entrances...)
	site.Redirect("/social/:provider", nil, beginSocialLogin)
	site.Redirect("/social/:provider/callback", nil, finishSocialLogin)
	for i, page := range append([]ui.Screen{{Path: "/home", Title: "Overview", Show: showHome}}, pages...) {
		page.Roles, page.Back = actor.Customers, ui.When(i > 0, prefix+"/home")
		site.Nav = append(site.Nav, ui.NavEntry{Label: page.Title, URL: prefix + page.Path, Roles: page.Roles})
		site.Page(page)
	}
}

func identify(c *ui.Context, tx *postgres.Tx) error {
	me, err := customer.Get(tx, c.Actor.ID)
	if err != nil {
		return err
	}
	c.User, c.Language = me.FullName(), me.Language
	return nil
}

// The pages share their rate limits with the routes of the APIs that do the same.
func updates(c *ui.Context) rest.Limit { return c.Site.ProfileUpdates() }

func purchases(c *ui.Context) rest.Limit {
	return rest.Limit{Action: "purchases", Rate: c.App.Config.Rates.Purchases}
}

func showHome(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	people, err := family(tx)
	if err != nil {
		return nil, err
	}
	me := people[0]
	c.Page.Title = c.T("Hello, %s", me.FirstName)
	texts, err := outstanding(c, tx, people)
	if err != nil {
		return nil, err
	}
	confirm, err := emailConfirmation(c, tx, &me)
	if err != nil {
		return nil, err
	}
	debt, err := debtNotice(c, tx)
	if err != nil {
		return nil, err
	}
	card, err := memberCard(c, tx, me.ID)
	if err != nil {
		return nil, err
	}
	n, err := namesFor(tx, people)
	if err != nil {
		return nil, err
	}
	next, err := upcoming(c, tx, n)
	if err != nil {
		return nil, err
	}
	next.Blocks = append(
		next.Blocks,
		ui.Buttons{{Label: c.T("Book a class"), URL: prefix + "/bookings", Tone: ui.Good}},
	)
	var menu ui.Menu
	for _, page := range pages {
		menu = append(menu, ui.Item{Title: c.T(page.Title), URL: prefix + page.Path})
	}
	return append(texts, confirm, debt, card, next, ui.Section("", menu)), nil
}

func memberCard(c *ui.Context, tx *postgres.Tx, id uuid.UUID) (ui.Card, error) {
	title := c.T("Member code")
	code, err := ui.QR(title, id.String())
	if err != nil {
		return ui.Card{}, err
	}
	figures, err := walletFigures(c, tx)
	if err != nil {
		return ui.Card{}, err
	}
	return ui.Card{Title: title, Text: c.T("Show it at the front desk."), Blocks: []ui.Block{code, figures}}, nil
}
