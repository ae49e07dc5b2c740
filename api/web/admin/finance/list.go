package finance

import (
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/admin/customers"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/invoice"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/sales/salesbook"
	"github.com/kith-crm/kith/internal/transfer/listexport"
)

var tabs = []ui.Tab{
	{Label: "Open items", URL: "/open-items"},
	{Label: "Invoices", URL: "/invoices"},
	{Label: "Orders", URL: "/orders"},
	{Label: "Payments", URL: "/payments"},
	{Label: "Memberships", URL: "/memberships"},
	{Label: "Passes", URL: "/passes"},
	{Label: "Gift cards", URL: "/gift-cards"},
}

// A list is the page of one sales book.
type list[R any] struct {
	path, export string
	book         salesbook.Book[R]
	// fixed holds whatever the reader chooses.
	fixed directory.Filter
	// period is the criterion that From and To are about.
	period string
	// choices returns the filter's lists, each named after its criterion.
	choices func(*ui.Context, *postgres.Tx) ([]form.Field, error)
	// read returns the rows of one page, and what stands above them. By default the newest come first.
	read func(*ui.Context, *postgres.Tx, postgres.List[R]) ([]R, ui.Pager, ui.Block, error)
	keys func(*R) keys
	// tab is where on the customer's page a row is.
	tab string
	// Columns and Empty are English. The customer's column comes before the others.
	Columns []string
	Empty   string
	cells   func(page, *R) []ui.Cell
}

type keys struct {
	id                  uuid.UUID
	customerID, orderID *uuid.UUID
}

// A page has what the rows of one page refer to.
type page struct {
	*ui.Context
	products ui.Names
	invoices map[uuid.UUID]string // by order
}

func (l list[R]) screen() ui.Screen {
	return ui.Screen{Path: "/sales" + l.path, Title: "Sales", Roles: actor.Desk, Show: l.show}
}

func (l list[R]) show(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	for _, tab := range tabs {
		c.Page.Tabs = append(c.Page.Tabs, ui.Tab{
			Label: c.T(tab.Label), URL: salesURL + tab.URL, Current: tab.URL == l.path,
		})
	}
	choices, err := l.choices(c, tx)
	if err != nil {
		return nil, err
	}
	filter := l.filter(c, choices)
	matching, err := l.book.Matching(tx, filter)
	if err != nil {
		return nil, err
	}
	results, err := l.results(c, tx, matching)
	if err != nil {
		return nil, err
	}
	results.Blocks = append(results.Blocks, ui.Forms{
		l.exportForm(filter, "xlsx", ui.Key("Export to Excel")), l.exportForm(filter, "csv", ui.Key("Export as CSV")),
	})
	search := form.Of(form.Search, "search").Suggests(c.T("Customer, number or reference"))
	days := []form.Field{form.Of(form.Date, "from"), form.Of(form.Date, "to")}
	return []ui.Block{
		ui.Filter{Live: results.ID, Submit: "Search", Fields: slices.Concat([]form.Field{search}, choices, days)},
		results,
	}, nil
}

// filter returns the conditions that the URL asks for.
func (l list[R]) filter(c *ui.Context, choices []form.Field) directory.Filter {
	filter := append(directory.Filter{
		{Name: "search", Value: c.Query("search")},
		{Name: l.period, Path: []string{"gte"}, Value: c.Query("from")},
		{Name: l.period, Path: []string{"lte"}, Value: c.Query("to")},
	}, l.fixed...)
	for _, choice := range choices {
		filter = append(filter, directory.Condition{Name: choice.Name, Value: c.Query(choice.Name)})
	}
	return slices.DeleteFunc(filter, func(condition directory.Condition) bool { return condition.Value == "" })
}

func (l list[R]) results(c *ui.Context, tx *postgres.Tx, matching postgres.List[R]) (card ui.Card, err error) {
	var (
		rows  []R
		above ui.Block
	)
	table := ui.Table{Columns: append([]string{"Customer"}, l.Columns...), Empty: l.Empty}
	if l.read != nil {
		rows, table.Pager, above, err = l.read(c, tx, matching)
	} else {
		rows, table.Pager, err = ui.Newest(c, tx, matching, func(row *R) uuid.UUID { return l.keys(row).id })
	}
	if err != nil {
		return ui.Card{}, err
	}
	customerIDs, orderIDs := make([]uuid.UUID, len(rows)), make([]uuid.UUID, len(rows))
	for i := range rows {
		k := l.keys(&rows[i])
		customerIDs[i], orderIDs[i] = postgres.IDOf(k.customerID), postgres.IDOf(k.orderID)
	}
	names, err := salesbook.Names(tx, customerIDs)
	if err != nil {
		return ui.Card{}, err
	}
	p := page{Context: c}
	if p.products, err = ui.NamesOf(tx, product.List); err != nil {
		return ui.Card{}, err
	}
	if p.invoices, err = invoice.NumbersOf(tx, orderIDs); err != nil {
		return ui.Card{}, err
	}
	for i := range rows {
		table.Add(append([]ui.Cell{customerCell(names, customerIDs[i], l.tab)}, l.cells(p, &rows[i])...)...)
	}
	if c.Gin.Request.URL.RawQuery != "" {
		table.Empty = ui.Key("Nothing matches.")
	}
	return ui.Card{ID: "results", Blocks: []ui.Block{above, table}}, nil
}

// customerCell has a dash for someone who is erased, and for a gift card without a buyer.
func customerCell(names map[uuid.UUID]string, id uuid.UUID, tab string) ui.Cell {
	name, known := names[id]
	if !known {
		return ui.Text("–")
	}
	return ui.Cell{Text: name, URL: customers.URL(id) + tab}
}

func (l list[R]) exportForm(filter directory.Filter, format, label string) *ui.Form {
	request := func(tx *postgres.Tx, _ ui.None) (uuid.UUID, error) {
		e, err := listexport.Request(tx, listexport.Draft{Type: l.export, Format: format, Filters: filter})
		if err != nil {
			return uuid.Nil, err
		}
		return e.ID, nil
	}
	return &ui.Form{ID: "export-" + format, Submit: label, Quiet: true, Do: ui.Create(request, customers.ExportURL)}
}

func choice[S ~string](c *ui.Context, name string, values ...S) form.Field {
	return form.Of(form.Select, name, ui.Optional(c.T("Any"), ui.Words(c, values...))...)
}

// choicesOf offers some statuses, and the products of some kinds.
func choicesOf[S ~string](statuses []S, kinds ...product.Kind) func(*ui.Context, *postgres.Tx) ([]form.Field, error) {
	return func(c *ui.Context, tx *postgres.Tx) ([]form.Field, error) {
		products := ui.Optional(c.T("Any"), nil)
		for _, kind := range kinds {
			options, err := ui.OptionsOf(tx, product.OfKind(kind))
			if err != nil {
				return nil, err
			}
			products = append(products, options...)
		}
		fields := []form.Field{choice(c, "status", statuses...)}
		return append(fields, ui.When(kinds != nil, []form.Field{form.Of(form.Select, "product", products...)})...), nil
	}
}
