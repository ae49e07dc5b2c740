package backoffice

import (
	"cmp"
	"errors"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/merge"
)

// person is the customer whose page it is.
type person = *customer.Customer

var tabs = []ui.Tab{
	{Label: ui.Key("Overview")},
	{Label: ui.Key("Registrations"), URL: "/registrations"},
	{Label: ui.Key("Wallet"), URL: "/wallet"},
	{Label: ui.Key("Memberships & passes"), URL: "/memberships"},
	{Label: ui.Key("Orders & invoices"), URL: "/orders"},
	{Label: ui.Key("Communications"), URL: "/communications"},
	{Label: ui.Key("Notes & documents"), URL: "/notes"},
	{Label: ui.Key("Consents & privacy"), URL: "/consents"},
	{Label: ui.Key("Timeline"), URL: "/timeline"},
}

func customerURL(id uuid.UUID) string { return "/admin/customers/" + id.String() }

func nameOf(who person) string {
	return cmp.Or(who.FullName(), who.Company, who.Email, who.Phone, who.ExternalID, "–")
}

func irreversible(c *ui.Context) string { return c.T("This cannot be undone. Go ahead?") }

// A tab is one of the customer page's tabs, with the actions that lead back to it.
type tab struct {
	site *ui.Site
	path string
}

// show adds the tab's page.
func (t tab) show(blocks func(*ui.Context, *postgres.Tx, person) ([]ui.Block, error)) {
	t.site.Page("/customers/:id"+t.path, actor.Desk, func(c *ui.Context, tx *postgres.Tx) (*ui.Page, error) {
		who, err := customer.Get(tx, c.ID("id"))
		if errors.Is(err, customer.ErrNotFound) {
			successor, err := merge.Successor(tx, c.ID("id"))
			return nil, c.Done(err, customerURL(successor)+t.path, c.T("That record was merged into this one."))
		} else if err != nil {
			return nil, err
		}
		base := customerURL(who.ID)
		page := &ui.Page{Title: nameOf(who), Subtitle: ui.Join(who.Email, who.Phone, who.City), Actions: []ui.Action{
			{Label: c.T("Send a message"), URL: base + "/communications/new", Shortcut: "m"},
			{Label: c.T("Merge"), URL: base + "/merge", Hidden: !c.Is(actor.Managers)},
			{Label: c.T("Edit"), URL: base + "/edit", Shortcut: "e"},
		}, Badges: []ui.Cell{{Text: ui.When(who.Kind != customer.Regular, c.Word(who.Kind)), Tone: ui.Warn, Tags: who.Tags}}}
		for _, other := range tabs {
			page.Tabs = append(page.Tabs, ui.Tab{Label: c.T(other.Label), URL: base + other.URL, Current: other.URL == t.path})
		}
		page.Blocks, err = blocks(c, tx, who)
		return page, err
	})
}

// An operation acts on a customer, or on the row of theirs that the path names as :item.
type operation func(c *ui.Context, tx *postgres.Tx, who person, item uuid.UUID) error

// onItem is the operation that needs nothing but its row.
func onItem(do func(*postgres.Tx, uuid.UUID) error) operation {
	return func(_ *ui.Context, tx *postgres.Tx, _ person, item uuid.UUID) error { return do(tx, item) }
}

// withInput is the operation that needs its row and the form.
func withInput[T any](do func(*postgres.Tx, uuid.UUID, T) error) operation {
	return func(c *ui.Context, tx *postgres.Tx, _ person, item uuid.UUID) error {
		return do(tx, item, ui.Bind[T](c))
	}
}

// forCustomer is the operation that makes a row for the customer from the form.
func forCustomer[T, R any](do func(*postgres.Tx, uuid.UUID, T) (R, error)) operation {
	return func(c *ui.Context, tx *postgres.Tx, who person, _ uuid.UUID) error {
		return ui.ErrorOf(do(tx, who.ID, ui.Bind[T](c)))
	}
}

// run does an operation once for each form, whether or not it moves money.
func (t tab) run(do operation) ui.Handler {
	return ui.InTx(func(c *ui.Context, tx *postgres.Tx) error {
		who, err := customer.Get(tx, c.ID("id"))
		if err != nil {
			return err
		}
		_, err = c.Once(tx, func() (uuid.UUID, error) { return who.ID, do(c, tx, who, c.ID("item")) })
		return c.Done(err, customerURL(who.ID)+t.path, c.T("Saved."))
	})
}

// button adds an action that needs no input.
func (t tab) button(path string, roles actor.Roles, do operation) {
	t.site.Post("/customers/:id"+t.path+path, roles, t.run(do))
}

// A question builds the form of an action. Its button gives the page its title, unless a heading comes first.
type question func(*ui.Context, *postgres.Tx, person) (ui.Form, error)

func plainly(form func(*ui.Context) ui.Form) question {
	return func(c *ui.Context, _ *postgres.Tx, _ person) (ui.Form, error) { return form(c), nil }
}

func heading(text string) ui.Field { return ui.Field{Kind: ui.Heading, Label: text} }

// form adds an action that asks first.
func (t tab) form(path string, roles actor.Roles, ask question, do operation) {
	t.site.Form("/customers/:id"+t.path+path, roles, t.view(ask), t.run(do))
}

func (t tab) view(ask question) ui.View {
	return func(c *ui.Context, tx *postgres.Tx) (*ui.Page, error) {
		who, err := customer.Get(tx, c.ID("id"))
		if err != nil {
			return nil, err
		}
		form, err := ask(c, tx, who)
		title := form.Submit
		if len(form.Fields) > 0 && form.Fields[0].Kind == ui.Heading {
			title, form.Fields = form.Fields[0].Label, form.Fields[1:]
		}
		page := ui.FormPage(title, customerURL(who.ID)+t.path, form)
		page.Subtitle = nameOf(who)
		return page, err
	}
}

// actionsAt makes the actions whose paths begin with a prefix.
type actionsAt string

func (prefix actionsAt) item(id uuid.UUID) actionsAt { return prefix + actionsAt("/"+id.String()) }

func (prefix actionsAt) link(label, path string, offered bool) ui.Action {
	return ui.Action{Label: label, URL: string(prefix) + path, Hidden: !offered}
}

func (prefix actionsAt) post(label, path, confirm string, offered bool) ui.Action {
	return ui.Action{Label: label, URL: string(prefix) + path, Post: true, Confirm: confirm, Hidden: !offered}
}

func at(who person, path string) actionsAt { return actionsAt(customerURL(who.ID) + path) }
