// Package ui is the toolkit of all pages: the admin, the portal and the pages behind links.
//
// # Pages
//
// A Screen is an address with a View, which returns blocks: Card, Table, List, Facts, Stats, Notice, Form and so
// on. A view runs in one transaction as whoever is logged in. It holds no query and no rule: it reads a
// postgres.List or calls a function of internal. A Form carries the operation that it runs:
//
//	site.Action(ui.Screen{Path: "/tags/new", Title: "New tag", Back: "/admin/tags", Roles: actor.Managers,
//		Show: func(*ui.Context, *postgres.Tx) ([]ui.Block, error) {
//			return ui.Ask(&ui.Form{
//				Fields: []form.Field{form.Of(form.Text, "name").Must()},
//				Do:     ui.Transact(func(tx *postgres.Tx, d tag.Draft) error { return ui.ErrorOf(tag.Create(tx, d)) }),
//			}), nil
//		}})
//
// Site.Action adds a screen that is one form, and Site.Page one with any number of them, each with an ID. A posted
// form is looked up by running the view again, so nobody can send one that their page does not offer. A form that
// is sent twice runs once. After a refusal the page is shown again, with the input kept and the reason at its field.
// Records makes the three screens of a simple table, and Site.Download adds a file.
//
// # Say what will happen, then what did
//
//   - Before: Previewed runs an operation and rolls it back, to show its Effects while the person types.
//   - The same state: when the form is sent, effects that differ from those shown are rolled back too, and the
//     person is asked again. A form that Edits a record keeps what others have changed since it was opened, and
//     shows a conflict where both changed one field.
//   - After: the next page says the effects. Context.Say gives an outcome of another tone, such as a decline.
//
// A form in which a message is written has a Writer beside it, which package writing makes.
//
// # Texts
//
// The English text is the key into package i18n. A Screen, a Form, a form.Field, a Table and a List declare their
// fixed words in English, and the toolkit translates them. Every other block takes what Context.T returns.
// Context.Word translates a stored value such as past_due, under "Past due", and Context.Explain a refusal. A test
// fails for a text in the source that the catalogue lacks. One that is put together is logged, and tests read the log.
//
// # Markup
//
// What no block covers goes in an embedded file: ui.Templates(files).Block(name, data). Such a template gets .C, the
// Context, and .V, its data, and draws other blocks with {{.C.Draw block}}. Inline styles and scripts are forbidden:
// add to assets, where kith.js lists the data attributes that it acts on.
package ui
