package imports

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/transfer/importer"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

// findingsOf shows what a dry run has found, the things to act on first.
func findingsOf(c *ui.Context, tx *postgres.Tx, i *importer.Import, details importer.Details) ([]ui.Block, error) {
	fields, err := customfield.Current(tx)
	if err != nil {
		return nil, err
	}
	settings, err := billing.Current(tx)
	if err != nil {
		return nil, err
	}
	var blocks []ui.Block
	warn := func(applies bool, text string, actions ...ui.Action) {
		if applies {
			blocks = append(blocks, ui.Notice{Tone: ui.Warn, Text: text, Actions: actions})
		}
	}
	here, t := ui.Path(importURL(i.ID)), cmp.Or(details.Totals, new(importer.Totals))
	unmapped := cmp.Or(details.Layout, new(clientlist.Layout)).Unmapped()
	warn(details.Conflicts > 0, c.T("%d rows match a customer only in part.", details.Conflicts),
		here.Link(c.T("Say who they are"), "/conflicts"))
	warn(len(unmapped) > 0, c.T("These columns are left out: %s", strings.Join(unmapped, ", ")))
	warn(len(details.IgnoredFiles) > 0, c.T("These files are left out: %s", strings.Join(details.IgnoredFiles, ", ")))
	warn(t.StripeCustomers > 0 && !settings.HasStripe(),
		c.T("Stripe is not connected yet. Saved cards are fetched once it is; until then members get invoices."))
	warn(len(details.Files) > 0 && t.Balances+t.Debts > 0,
		c.T("Check that balances and debts are not the wrong way round."), here.Link(c.T("Settings"), "/columns"))
	return append(blocks,
		ui.Columns{controlTotals(c, details.Totals), missingCard(c, details.Additions.Names())},
		billsCard(c, t), filesCard(c, details.Files),
		customersPreview(c, details, fields), holdingsPreview(c, details),
	), nil
}

func controlTotals(c *ui.Context, t *importer.Totals) ui.Block {
	if t == nil {
		return nil
	}
	count := func(label string, n int) ui.Fact { return ui.Is(label, ui.When(n > 0, c.Number(n))) }
	amount := func(label string, n int64) ui.Fact { return ui.Is(label, ui.When(n > 0, c.Money(n))) }
	return ui.Card{
		Title: c.T("In the file"), Text: c.T("Hold these against your old system."),
		Blocks: []ui.Block{ui.Facts{
			count(c.T("People"), t.People), count(c.T("Memberships"), t.Memberships),
			count(c.T("Passes"), t.Passes), count(c.T("Credits"), t.Credits),
			amount(c.T("Balances"), t.Balances), amount(c.T("Debts"), t.Debts),
			ui.Is(c.T("Gift cards"),
				ui.When(t.GiftCards > 0, ui.Join(c.Number(t.GiftCards), c.Money(t.GiftCardValue)))),
			count(c.T("Visits"), t.Visits), count(c.T("Bookings"), t.Bookings), count(c.T("Notes"), t.Notes),
		}},
	}
}

func missingCard(c *ui.Context, missing importer.Missing) ui.Block {
	facts := ui.Facts{
		ui.Is(c.T("Products"), strings.Join(missing.Products, ", ")),
		ui.Is(c.T("Services"), strings.Join(missing.Services, ", ")),
		ui.Is(c.T("Outlets"), strings.Join(missing.Outlets, ", ")),
		ui.Is(c.T("Instructor"), strings.Join(missing.Instructors, ", ")),
		ui.Is(c.T("Custom fields"), strings.Join(missing.CustomFields, ", ")),
	}
	if !slices.ContainsFunc(facts, func(f ui.Fact) bool { return f.Text != "" }) {
		return nil
	}
	return ui.Card{
		Title: c.T("New to Kith"), Blocks: []ui.Block{facts},
		Text: c.T("These are created. Products and services from another system are not for sale until you say so."),
	}
}

// billsCard lists the days of the next two months, and sums up the first bills that come later.
func billsCard(c *ui.Context, t *importer.Totals) ui.Block {
	table := ui.Table{Columns: []string{"Date", ">Memberships", ">Amount"}}
	add := func(label string, b importer.Billing) {
		if b.Count > 0 {
			table.Add(ui.Text(label), ui.Text(c.Number(b.Count)), ui.Text(c.Money(b.Amount)))
		}
	}
	var soon, later importer.Billing
	for _, b := range t.Outlook() {
		sum := &later
		if b.Day <= t.BillsUntil {
			add(c.Day(b.Day), b)
			sum = &soon
		}
		sum.Day, sum.Count, sum.Amount = cmp.Or(sum.Day, b.Day), sum.Count+b.Count, sum.Amount+b.Amount
	}
	add(c.T("In all until %s", c.Day(t.BillsUntil)), soon)
	add(c.T("First billed on %s or later", c.Day(later.Day)), later)
	if len(table.Rows) == 0 {
		return nil
	}
	return ui.Card{
		Title: c.T("What Kith will bill"), Text: c.T("Stop your old system from billing these too."),
		Blocks: []ui.Block{table},
	}
}

func filesCard(c *ui.Context, files []importer.File) ui.Block {
	table := ui.Table{Columns: []string{"File", ">New", ">Updated", ">Skipped", ">Errors"}}
	for _, f := range files {
		n, unmapped := f.Planned, f.Layout.Unmapped()
		leftOut := ui.When(len(unmapped) > 0, c.T("These columns are left out: %s", strings.Join(unmapped, ", ")))
		table.Add(ui.Cell{Text: f.Name, Sub: leftOut}, ui.Text(c.Number(n.Created)), ui.Text(c.Number(n.Updated)),
			ui.Text(c.Number(n.Skipped+n.Duplicates)), ui.Text(c.Number(n.Errors)))
	}
	return ui.When[ui.Block](len(files) > 0, ui.Section(c.T("Files"), table))
}

// detailOf allows for a dry run of the first release, which has none.
func detailOf(details importer.Details, row int) importer.PreviewDetail {
	if row < len(details.PreviewDetails) {
		return details.PreviewDetails[row]
	}
	return importer.PreviewDetail{}
}

func customersPreview(c *ui.Context, details importer.Details, fields customfield.Set) ui.Block {
	table := ui.Table{Columns: []string{"Name", "Email", "Date of birth", "Address", "Consents", "Custom fields"}}
	for n, row := range details.Preview {
		detail := detailOf(details, n)
		if detail.Holding != nil {
			continue
		}
		var consents, custom []string
		for _, purpose := range slices.Sorted(maps.Keys(detail.Consents)) {
			consents = append(consents,
				c.Word(purpose)+": "+c.T(map[bool]string{true: "Yes", false: "No"}[detail.Consents[purpose]]))
		}
		for i := range fields {
			if value := row.Custom[fields[i].ID]; value != nil {
				custom = append(custom, fields[i].Label+": "+ui.Shorten(fields[i].Format(value)))
			}
		}
		table.Add(
			ui.Cell{Text: strings.TrimSpace(row.FirstName + " " + row.LastName), Sub: row.ExternalID, Tags: row.Tags},
			ui.Cell{Text: row.Email, Sub: row.Phone}, ui.Text(c.Day(row.BirthDate)),
			ui.Text(ui.Join(row.Street, row.PostalCode, row.City)), ui.Text(ui.Join(consents...)),
			ui.Text(ui.Join(custom...)),
		)
	}
	return ui.When[ui.Block](len(table.Rows) > 0, ui.Section(c.T("Preview"), table))
}

func holdingsPreview(c *ui.Context, details importer.Details) ui.Block {
	table := ui.Table{Columns: []string{"Kind", "Customer", "Details"}}
	for n, row := range details.Preview {
		if h := detailOf(details, n).Holding; h != nil {
			who := ui.Join(strings.TrimSpace(row.FirstName+" "+row.LastName),
				cmp.Or(row.ExternalID, row.Email, row.Phone))
			table.Add(ui.Text(kindName(c, h.Kind)), ui.Text(who), ui.Text(describe(c, h)))
		}
	}
	return ui.When[ui.Block](len(table.Rows) > 0, ui.Section(c.T("Preview"), table))
}

func describe(c *ui.Context, h *clientlist.Holding) string {
	day := func(label string, d date.Date) string { return ui.When(d != "", label+" "+c.Day(d)) }
	switch h.Kind {
	case clientlist.Passes:
		p := h.Pass
		return ui.Join(p.Product, c.T("%d of %d left", max(0, p.Left), p.Total), day(c.T("Expires"), p.ExpiresOn))
	case clientlist.Memberships:
		m := h.Membership
		return ui.Join(m.Plan, c.Money(m.Price),
			c.Every(cmp.Or(m.Interval, product.Interval{IntervalUnit: product.Month, IntervalCount: 1})),
			day(c.T("From"), m.StartsOn), day(c.T("Paid until"), m.PaidUntil), day(c.T("Next renewal"), m.NextPayment))
	case clientlist.Balances:
		return c.Money(h.Balance)
	case clientlist.GiftCards:
		return ui.Join(h.Card.Code, c.Money(h.Card.Balance), day(c.T("Expires"), h.Card.ExpiresOn))
	case clientlist.Visits:
		return ui.Join(c.Time(h.Visit.StartsAt), h.Visit.Service, h.Visit.Instructor, c.Word(h.Visit.Status))
	}
	return ui.Shorten(h.Note.Body)
}
