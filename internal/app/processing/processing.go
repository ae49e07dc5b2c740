// Package processing writes the record of processing activities that GDPR Art. 30 asks for. It is made each time from
// the data map, the settings and the providers in use, so it cannot go stale.
package processing

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/i18n"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/invoice"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Record is an organisation's record of processing activities, in one language.
type Record struct {
	Title        string        `json:"title"`
	Organisation string        `json:"organisation"`
	Language     text.Language `json:"language"`
	MadeOn       date.Date     `json:"made_on"`
	Note         string        `json:"note"`
	Sections     []Section     `json:"sections"`
}

// Section is the controller, one activity, the recipients or the measures.
type Section struct {
	Title   string  `json:"title"`
	Entries []Entry `json:"entries"`
}

// Entry is one statement. Its label may be empty.
type Entry struct {
	Label string `json:"label"`
	Text  string `json:"text"`
}

// A writer has what a record is made from.
type writer struct {
	*app.App
	language  text.Language
	org       *org.Organisation
	billing   *billing.Settings
	retention *org.Retention
	fields    customfield.Set
	archived  int64
}

// T translates a text.
func (w *writer) T(english string, args ...any) string {
	return i18n.Pages.Text(w.language, english, args...)
}

// Make returns the record as things stand now, by default in the organisation's language.
func Make(tx *postgres.Tx, a *app.App, language text.Language) (*Record, error) {
	w := &writer{App: a}
	if err := w.read(tx); err != nil {
		return nil, err
	}
	var err error
	if w.language, err = text.ParseLanguage(string(cmp.Or(language, w.org.Language))); err != nil {
		return nil, err
	}
	r := &Record{
		Title: w.T("Record of processing"), Organisation: w.org.Name, Language: w.language, MadeOn: w.org.Day(tx.Now),
		Note: w.T("It covers what Kith does, as it is set up today (GDPR Art. 30).") + " " +
			w.T("Check the legal bases, and add what you do elsewhere."),
		Sections: []Section{w.controller()},
	}
	for n := range activities {
		r.Sections = append(r.Sections, w.activity(n))
	}
	recipients, err := w.recipients(tx)
	if err != nil {
		return nil, err
	}
	security := Section{Title: w.T("Security measures")}
	for _, measure := range measures {
		security.Entries = append(security.Entries, Entry{Text: w.T(measure)})
	}
	r.Sections = append(r.Sections, w.periods(), recipients, security)
	for i := range r.Sections {
		r.Sections[i].Entries = slices.DeleteFunc(r.Sections[i].Entries, func(e Entry) bool { return e.Text == "" })
	}
	return r, nil
}

func (w *writer) read(tx *postgres.Tx) (err error) {
	if w.org, err = org.Current(tx); err != nil {
		return fmt.Errorf("read the organisation: %w", err)
	}
	if w.billing, err = billing.Current(tx); err != nil {
		return fmt.Errorf("read the billing settings: %w", err)
	}
	if w.retention, err = org.CurrentRetention(tx); err != nil {
		return fmt.Errorf("read the retention settings: %w", err)
	}
	if w.fields, err = customfield.Current(tx); err != nil {
		return fmt.Errorf("read the custom fields: %w", err)
	}
	if w.archived, err = invoice.Archive("").Count(tx); err != nil {
		return fmt.Errorf("count the archived invoices: %w", err)
	}
	return nil
}

func (w *writer) controller() Section {
	address, missing := w.billing.Creditor, w.T("Missing: add it in the settings")
	var lines []string
	if address.Complete() {
		lines = address.Lines("")[1:]
	}
	return Section{Title: w.T("Controller"), Entries: []Entry{
		{w.T("Name"), cmp.Or(address.Name, w.org.Name)},
		{w.T("Address"), cmp.Or(strings.Join(lines, ", "), missing)},
		{w.T("Email"), cmp.Or(w.org.Support.Email, missing)},
	}}
}

func (w *writer) activity(n int) Section {
	a := activities[n]
	section := Section{Title: w.T(a.name), Entries: []Entry{
		{w.T("Purpose"), w.T(a.purpose)},
		{w.T("Legal basis"), w.T(a.basis)},
		{w.T("People"), w.T(a.people)},
		{w.T("Kinds of data"), w.T(a.data)},
	}}
	if a.more != nil {
		section.Entries = append(section.Entries, a.more(w))
	}
	tables := map[datamap.Remainder][]string{}
	for _, t := range tablesOf(app.DataMap, n) {
		tables[t.Leaves()] = append(tables[t.Leaves()], t.Name)
	}
	list := func(left datamap.Remainder) string {
		return strings.Join(slices.Sorted(slices.Values(tables[left])), ", ")
	}
	section.Entries = append(section.Entries,
		Entry{w.T("Tables that an erasure clears"), list(datamap.Nothing)},
		Entry{w.T("Tables kept under a pseudonym"), list(datamap.Pseudonymous)},
		Entry{w.T("Tables kept with IDs only"), list(datamap.Opaque)})
	return section
}

func (w *writer) customFields() Entry {
	labels := make([]string, len(w.fields))
	for i := range w.fields {
		labels[i] = w.fields[i].Label
	}
	return Entry{w.T("Custom fields"), strings.Join(labels, ", ")}
}

func (w *writer) healthPeriod() Entry {
	return Entry{
		w.T("Health data"), w.T("Deleted after %d months without a visit or a change", w.retention.HealthMonths),
	}
}

func (w *writer) archivePeriod() Entry {
	period := w.T("Off: an erasure removes the recipient from invoices")
	if w.billing.ArchiveInvoices {
		period = w.T("Invoices keep their recipient for %d years from the end of the financial year",
			w.billing.ArchiveYears)
	} else if w.archived > 0 {
		period = w.T("Off. What was archived before stays until its own end")
	}
	return Entry{w.T("Invoice archive"), period}
}

func (w *writer) periods() Section {
	dormant := w.T("Kept until they or staff ask for an erasure")
	if months := w.retention.DormantMonths; months > 0 {
		dormant = w.T("Erased after %d months without dealings", months) + ". " +
			w.T("Warned %d days before", w.retention.WarningDays)
	}
	graceDays := int(math.Ceil(w.Config.ErasureGrace.Hours() / 24))
	return Section{Title: w.T("Retention periods"), Entries: []Entry{
		{w.T("Dormant customers"), dormant},
		w.healthPeriod(),
		w.archivePeriod(),
		{w.T("Erasure"), w.T("At once, or after %d days in which it can be undone", graceDays)},
	}}
}
