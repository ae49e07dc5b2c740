// Package panel serves pages that are declared rather than drawn: a screen lists its sections, with
// their facts, tables and forms, and each form carries the operation that it runs. A posted form is
// looked up on its page, so nobody can send one that their page does not offer.
package panel

import (
	"context"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Section is a card. All of its texts are in the reader's language.
type Section struct {
	Title, Text string
	// Half lets it share a line with the next on a wide screen.
	Half bool
	// Narrow keeps it to the width of a form, and Bare leaves out the frame and the title.
	Narrow, Bare bool
	// Attention marks what the reader has to act on. With links and no title, the section is just a notice.
	Attention bool
	Picture   string // an address on this host
	Code      *Code
	Figures   []Fact
	Chart     *Chart
	Facts     []Fact
	Document  string // a long text, such as terms
	Table     *Table
	Items     *List
	Forms     []*Form
	Links     []Link
	// PageActions are buttons that stand beside the page's title.
	PageActions []*Form
}

// Fact is a labelled value.
type Fact struct{ Label, Value string }

// Link leads to another page.
type Link struct {
	Text, URL string
	Primary   bool
}

// Table is a list for a wide screen.
type Table struct {
	Heads []string
	Rows  []Row
	Empty string
}

// Row is a line of a Table. URL makes its first cell a link.
type Row struct {
	Cells []ui.Cell
	URL   string
	Forms []*Form
}

// List is a list for a phone.
type List struct {
	Items []Item
	Empty string
	// Menu draws items that are nothing but links.
	Menu bool
}

// Item is an entry of a List. URL makes its title a link.
type Item struct {
	Title, Detail, Aside, URL string
	Forms                     []*Form
}

// Form is something that the reader can do. Without fields it is a button.
type Form struct {
	// ID tells it from the page's other forms, in a URL.
	ID     string
	Fields []form.Field
	// Record fills the fields, through its JSON.
	Record any
	// Submit, Confirm and Done are English: the button, the question to ask first if
	// there is one, and what to say afterwards.
	Submit, Confirm, Done string
	// Cancel is where to go without sending it.
	Cancel string
	// Folded hides the fields until the reader asks for them.
	Folded, Danger bool
	// Quiet says nothing afterwards.
	Quiet bool
	// Preview answers while the reader types.
	Preview func(*Submission) (string, error)
	Limit   rest.Limit
	Do      func(*Submission) error
}

// Submission is a posted form.
type Submission struct {
	*Visit
	form *Form
}

// Read decodes the form's fields.
func (s *Submission) Read(input any) error { return s.Locale.Read(s.form.Fields, s.Form, input) }

// Call makes a form's Do from an operation that opens its own transactions.
func Call[T any](operation func(context.Context, T) error) func(*Submission) error {
	return func(s *Submission) error {
		var input T
		if err := s.Read(&input); err != nil {
			return err
		}
		return operation(s.Context(), input)
	}
}

// Transact makes a form's Do from an operation. A form that is sent twice, as by a double click, runs it once.
func Transact[T any](operation func(*postgres.Tx, T) error) func(*Submission) error {
	return func(s *Submission) error {
		return Call(func(_ context.Context, input T) error {
			return s.Tx(func(tx *postgres.Tx) error {
				return ui.ErrorOf(s.Once(tx, func() (uuid.UUID, error) { return tx.Actor.OrgID, operation(tx, input) }))
			})
		})(s)
	}
}

// Button returns a form without fields that runs an operation on one record.
func Button(label string, id uuid.UUID, operation func(*postgres.Tx, uuid.UUID) error) *Form {
	return &Form{ID: strings.ReplaceAll(strings.ToLower(label), " ", "-") + "-" + id.String(), Submit: label, Do: Transact(func(tx *postgres.Tx, _ struct{}) error { return operation(tx, id) })}
}

// Asking makes a form ask before it does what cannot be undone.
func (f *Form) Asking(question string) *Form {
	f.Confirm, f.Danger = question, true
	return f
}

// Within puts a form under a rate limit.
func (f *Form) Within(limit rest.Limit) *Form {
	f.Limit = limit
	return f
}

// Cards returns its arguments as a page's sections.
func Cards(sections ...Section) []Section { return sections }

// One returns a section's only form as a list.
func One(f *Form) []*Form { return []*Form{f} }

func (s Section) allForms() []*Form {
	forms := slices.Concat(s.Forms, s.PageActions)
	if s.Table != nil {
		for _, row := range s.Table.Rows {
			forms = append(forms, row.Forms...)
		}
	}
	if s.Items != nil {
		for _, item := range s.Items.Items {
			forms = append(forms, item.Forms...)
		}
	}
	return forms
}

// Ask makes a form's Preview from a question to the database.
func Ask[T any](question func(*postgres.Tx, T) (string, error)) func(*Submission) (string, error) {
	return func(s *Submission) (string, error) {
		var input T
		if err := s.Read(&input); err != nil {
			return "", err
		}
		return postgres.Get(s.Context(), s.App.DB, func(tx *postgres.Tx) (string, error) { return question(tx, input) })
	}
}
