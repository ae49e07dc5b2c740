package customers

import (
	"cmp"
	"errors"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/merge"
)

var tabs = []ui.Tab{
	{Label: "Overview"},
	{Label: "Registrations", URL: "/registrations"},
	{Label: "Wallet", URL: "/wallet"},
	{Label: "Memberships & passes", URL: "/memberships"},
	{Label: "Orders & invoices", URL: "/orders"},
	{Label: "Communications", URL: "/communications"},
	{Label: "Notes & documents", URL: "/notes"},
	{Label: "Consents & privacy", URL: "/consents"},
	{Label: "Timeline", URL: "/timeline"},
}

// A tab is one of the customer page's tabs, with the actions that lead back to it.
type tab struct {
	site *ui.Site
	path string
}

// A view is a ui.View of one customer.
type view func(*ui.Context, *postgres.Tx, *customer.Customer) ([]ui.Block, error)

// show adds the tab's page.
func (t tab) show(blocks view) {
	show := func(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
		who, err := customer.Get(tx, c.ID("id"))
		if errors.Is(err, customer.ErrNotFound) {
			return nil, t.followMerge(c, tx)
		}
		if err != nil {
			return nil, err
		}
		t.frame(c, who)
		return blocks(c, tx, who)
	}
	t.site.Page(ui.Screen{Path: "/customers/:id" + t.path, Roles: actor.Desk, Show: show})
}

func (t tab) followMerge(c *ui.Context, tx *postgres.Tx) error {
	successor, err := merge.Successor(tx, c.ID("id"))
	if err != nil {
		return err
	}
	c.Say(ui.Good, c.T("That record was merged into this one."))
	return c.GoTo(URL(successor) + t.path)
}

func (t tab) frame(c *ui.Context, who *customer.Customer) {
	base, kind := URL(who.ID), ui.When(who.Kind != customer.Regular, c.Word(who.Kind))
	c.Page.Title, c.Page.Subtitle = who.DisplayName(), ui.Join(who.Email, who.Phone, who.City)
	c.Page.Badges = []ui.Cell{{Text: kind, Tone: ui.Warn, Tags: who.Tags}}
	c.Page.Actions = []ui.Action{
		{Label: c.T("Send a message"), URL: base + "/communications/new", Shortcut: "m"},
		{Label: c.T("Merge"), URL: base + "/merge", Hidden: !c.Is(actor.Managers)},
		{Label: c.T("Edit"), URL: base + "/edit", Shortcut: "e"},
	}
	for _, other := range tabs {
		link := ui.Tab{Label: c.T(other.Label), URL: base + other.URL, Current: other.URL == t.path}
		c.Page.Tabs = append(c.Page.Tabs, link)
	}
}

// screen returns a page below the tab, which leads back to it.
func (t tab) screen(path string, roles actor.Roles, blocks view) ui.Screen {
	show := func(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
		who, err := customer.Get(tx, c.ID("id"))
		if err != nil {
			return nil, err
		}
		c.Page.Subtitle, c.Page.Back = who.DisplayName(), URL(who.ID)+t.path
		return blocks(c, tx, who)
	}
	return ui.Screen{Path: "/customers/:id" + t.path + path, Roles: roles, Show: show}
}

// A question returns the form of an action on a customer, or on the row of theirs that the path names as :item.
type question func(*ui.Context, *postgres.Tx, *customer.Customer) (*ui.Form, error)

// action adds a page that is one form. Its button gives the page its title, unless the question sets another.
func (t tab) action(path string, roles actor.Roles, ask question) {
	t.site.Action(
		t.screen(path, roles, func(c *ui.Context, tx *postgres.Tx, who *customer.Customer) ([]ui.Block, error) {
			f, err := ask(c, tx, who)
			if err != nil {
				return nil, err
			}
			c.Page.Title = cmp.Or(c.Page.Title, c.T(f.Submit))
			return ui.Ask(f), nil
		}),
	)
}

// static is the question that needs no query.
func static(ask func(*ui.Context, *customer.Customer) *ui.Form) question {
	return func(c *ui.Context, _ *postgres.Tx, who *customer.Customer) (*ui.Form, error) { return ask(c, who), nil }
}

// button adds an action on the row :item that takes no input. Its label is English.
func (t tab) button(path string, roles actor.Roles, label string, operation func(*postgres.Tx, uuid.UUID) error) {
	t.action(path, roles, static(func(c *ui.Context, _ *customer.Customer) *ui.Form {
		return &ui.Form{Submit: label, Do: ui.On(c.ID("item"), operation)}
	}))
}

// previewedButton is button for an operation that moves money or takes something away.
func (t tab) previewedButton(
	path string, roles actor.Roles, label string, operation func(*postgres.Tx, uuid.UUID) error,
) {
	t.action(path, roles, static(func(c *ui.Context, _ *customer.Customer) *ui.Form {
		return effects.Form(c, &ui.Form{Submit: label}, func(tx *postgres.Tx, _ ui.None) error {
			return operation(tx, c.ID("item"))
		})
	}))
}

// adding makes a form's Do from an operation that gives a customer a new row.
func adding[T, R any](who *customer.Customer, add func(*postgres.Tx, uuid.UUID, T) (R, error)) ui.Handler {
	return ui.Transact(func(tx *postgres.Tx, input T) error { return ui.ErrorOf(add(tx, who.ID, input)) })
}

// rowsOf reads the page of a customer's rows that a parameter of the URL names.
func rowsOf[R any](c *ui.Context, tx *postgres.Tx, who *customer.Customer, parameter string) ([]R, ui.Pager, error) {
	return ui.Paged(c.Window(parameter), tx, customer.Rows[R](who.ID))
}

// A part is one block of a tab.
type part func(*ui.Context, *postgres.Tx, *customer.Customer) (ui.Block, error)

// parts returns the view that has some blocks below each other.
func parts(all ...part) view {
	return func(c *ui.Context, tx *postgres.Tx, who *customer.Customer) ([]ui.Block, error) {
		blocks := make([]ui.Block, len(all))
		for i, build := range all {
			block, err := build(c, tx, who)
			if err != nil {
				return nil, err
			}
			blocks[i] = block
		}
		return blocks, nil
	}
}

// beside returns the part that has some blocks side by side.
func beside(all ...part) part {
	return func(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
		blocks, err := parts(all...)(c, tx, who)
		return ui.Columns(blocks), err
	}
}

// stacked returns the part that has some blocks below each other, within beside.
func stacked(all ...part) part {
	return func(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
		blocks, err := parts(all...)(c, tx, who)
		return ui.Stack(blocks), err
	}
}
