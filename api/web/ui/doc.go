// Package ui is what the admin and the portal share: sessions in cookies, CSRF tokens, translation, and
// the blocks that pages are made of.
//
// # Adding a page
//
// A View returns a Page, which is a title and some blocks: Table, Form, Facts, Stats, Card, Columns,
// Notice, Progress, Empty. It runs in one transaction as whoever is logged in. A Handler answers a POST:
//
//	site.Form("/tags/new", actor.Managers,
//		func(c *ui.Context, _ *postgres.Tx) (*ui.Page, error) {
//			return ui.FormPage(c.T("New tag"), "/admin/tags", ui.Form{Submit: c.T("Save"), Fields: []ui.Field{
//				{Name: "name", Label: c.T("Name"), Required: true},
//			}}), nil
//		},
//		ui.InTx(func(c *ui.Context, tx *postgres.Tx) error {
//			_, err := tag.Create(tx, ui.Bind[tag.Changes](c))
//			return c.Done(err, "/admin/tags", c.T("Saved."))
//		}))
//
// If the handler returns a fault, the view is shown again with the input kept and the message at its
// field. Site.Page adds a view alone, Site.Post the target of a button (Action with Post), and Site.Get a
// download. Roles of nil open a route to visitors, who act as the system of the organisation that ?o=
// names. Wrap whatever moves money in Context.Once. List the group of pages in web.Register.
//
// Markup that no block covers goes in an embedded file: ui.Templates(files).Block(name, data). Such a
// template gets .C, the Context, and .V, its data, and draws other blocks with {{.C.Draw block}}. Inline
// styles and scripts are forbidden: add a .css or .js file to assets, which are served as one of each.
// assets/kith.js lists the data attributes that bring a page to life.
//
// # Texts
//
// The English text is the key: c.T("Save") in Go and {{.C.T "Save"}} in a template. Each feature has a
// file in texts, with a line to each text: English | de | fr | it | id | ms. Context.Word does the same for
// a stored value such as past_due, under "Past due", and Context.Explain for the refusals in refusals.txt.
// A test fails for a text without its line, or with two.
package ui
