package backoffice

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/people/facts"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/membership"
)

// filterNames are the parameters in which the list's URL keeps its filters.
var filterNames = []string{"q", "tags", "visit", "membership", "city", "spent", "language", "risk", "segment"}

func serveList(s *ui.Site) {
	s.Page("/customers", actor.Desk, customerList)
	s.Form("/customers/scan", actor.Desk, ui.Static(func(c *ui.Context) *ui.Page {
		return ui.FormPage(c.T("Scan a code"), "/admin/customers", ui.Form{Submit: c.T("Open"), Fields: []ui.Field{
			{Name: "code", Label: c.T("Code"), Hint: c.T("Scan a member card or QR code, or type its number."), Required: true, Focus: true},
		}})
	}), ui.InTx(func(c *ui.Context, tx *postgres.Tx) error {
		id, err := customer.ResolveCode(tx, c.Text("code"))
		return c.Done(err, customerURL(id), "")
	}))
}

// filterOf reads the URL's filters, but for the search, as the directory's conditions.
func filterOf(c *ui.Context) (filter directory.Filter) {
	add := func(name, value string, path ...string) {
		if value != "" {
			filter = append(filter, directory.Condition{Name: name, Path: path, Value: value})
		}
	}
	add("tags", c.Query("tags"))
	add("membership_status", c.Query("membership"))
	add("city", c.Query("city"))
	add("language", c.Query("language"))
	add("at_risk", c.Query("risk"))
	add("segment", c.Query("segment"))
	if c.Query("spent") != "" {
		add("spent", strconv.FormatInt(c.ParseAmount("spent", c.Query("spent")), 10), "gte")
	}
	comparison, span, _ := strings.Cut(c.Query("visit"), "-")
	if days, err := strconv.Atoi(span); err == nil {
		add("last_visit", c.Now().AddDate(0, 0, -days).Format(time.RFC3339), comparison)
	} else {
		add("last_visit", comparison)
	}
	return filter
}

// find returns a page of the customers who match the URL: the best matches of a search, or else the newest.
func find(c *ui.Context, tx *postgres.Tx, filter directory.Filter) ([]customer.Customer, string, error) {
	rows, err := directory.Select(tx, filter)
	if err != nil {
		return nil, "", err
	}
	if c.Query("q") == "" {
		return newest(c, rows, func(who *customer.Customer) uuid.UUID { return who.ID })
	}
	first := offset(c, "skip") + pageSize + 1
	if len(filter) > 0 || first > 200 {
		first = directory.All
	}
	if rows, err = directory.Ranked(tx, rows, c.Query("q"), first); err != nil {
		return nil, "", err
	}
	return pageOf[customer.Customer](c, rows.Select("customers.*").Order("rank, id"), "skip")
}

func searchField(c *ui.Context) ui.Field {
	return ui.Field{Name: "q", Kind: ui.Search, Label: c.T("Search"), Placeholder: c.T("Name, email or phone")}
}

func filterForm(c *ui.Context) ui.Form {
	visits := []ui.Option{{Label: c.T("Any")}}
	for _, days := range []int{7, 30, 90} {
		visits = append(visits, ui.Option{Value: "gte-" + strconv.Itoa(days), Label: c.T("Within %d days", days)})
	}
	for _, days := range []int{30, 90, 365} {
		visits = append(visits, ui.Option{Value: "lt-" + strconv.Itoa(days), Label: c.T("Over %d days ago", days)})
	}
	return ui.Form{Filter: true, Live: "results", Submit: c.T("Search"), Fields: []ui.Field{
		searchField(c),
		{Name: "tags", Label: c.T("Tags")},
		{Name: "visit", Label: c.T("Last visit"), Options: append(visits, ui.Option{Value: "never", Label: c.T("Never")})},
		{Name: "membership", Label: c.T("Membership"), Options: ui.Optional(c.T("Any"),
			ui.Words(c, membership.Active, membership.Paused, membership.PastDue, membership.Suspended, membership.Cancelled))},
		{Name: "city", Label: c.T("City")},
		{Name: "spent", Label: c.T("Spent at least"), Kind: ui.Money},
		{Name: "language", Label: c.T("Language"), Options: ui.Optional(c.T("Any"), ui.LanguageOptions())},
		{Name: "risk", Label: c.T("At risk"), Kind: ui.Checkbox},
		{Name: "segment", Kind: ui.Hidden, Omit: c.Query("segment") == ""},
	}}
}

// standing is what the list and the overview tell of a customer beyond their record.
type standing struct {
	CustomerID         uuid.UUID
	LastVisitAt        *time.Time
	Spend              int64
	MembershipStatuses postgres.Array[string]
	AtRisk             bool
}

func standings(tx *postgres.Tx, ids ...uuid.UUID) (map[uuid.UUID]standing, error) {
	rows, err := postgres.All[standing](tx.Table("customer_facts f").Where("customer_id = ANY (?)", postgres.Array[uuid.UUID](ids)).
		Select("customer_id, last_visit_at, spend, membership_statuses, coalesce("+facts.ChurnSQL+" >= ?, false) AS at_risk", tx.Now, facts.AtRisk))
	found := map[uuid.UUID]standing{}
	for _, row := range rows {
		found[row.CustomerID] = row
	}
	return found, err
}

func customerList(c *ui.Context, tx *postgres.Tx) (*ui.Page, error) {
	results, err := listResults(c, tx)
	if refusal := cmp.Or(c.Forgive(), err); fault.Has(refusal, fault.Invalid) {
		results, err = []ui.Block{ui.Notice{Tone: ui.Bad, Text: c.Explain(refusal)}}, nil
	}
	return &ui.Page{Title: c.T("Customers"), Actions: []ui.Action{
		{Label: c.T("Scan a code"), URL: "/admin/customers/scan", Shortcut: "s"},
		{Label: c.T("New customer"), URL: "/admin/customers/new", Tone: ui.Good, Shortcut: "n"},
	}, Blocks: []ui.Block{filterForm(c), ui.Card{ID: "results", Blocks: results}}}, err
}

func listResults(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	filter := filterOf(c)
	found, next, err := find(c, tx, filter)
	switch {
	case err != nil:
		return nil, err
	case len(found) == 0 && len(filter) == 0 && c.Query("q") == "":
		return []ui.Block{ui.Empty{Text: c.T("No customers yet. Add the first, or import your list."), Actions: []ui.Action{
			{Label: c.T("New import"), URL: "/admin/imports/new", Hidden: !c.Is(actor.Admins)},
		}}}, nil
	case len(found) == 0:
		return []ui.Block{ui.Empty{Text: c.T("Nobody matches."), Actions: []ui.Action{{Label: c.T("Clear the filters"), URL: "/admin/customers"}}}}, nil
	}
	ids := make([]uuid.UUID, len(found))
	for i := range found {
		ids[i] = found[i].ID
	}
	known, err := standings(tx, ids...)
	table := ui.Table{SelectFor: "bulk", Next: next, Columns: []string{
		c.T("Name"), c.T("Email"), c.T("Phone"), c.T("City"), c.T("Membership"), c.T("Last visit"), ">" + c.T("Spent"),
	}}
	for i := range found {
		who, figures := &found[i], known[found[i].ID]
		var member, visit ui.Cell
		if current := slices.DeleteFunc(figures.MembershipStatuses, func(s string) bool { return s == string(membership.Cancelled) }); len(current) > 0 {
			member = ui.Status(c, current[0])
		}
		visit.Text, visit.Tags = c.Day(figures.LastVisitAt), ui.When(figures.AtRisk, []string{c.T("At risk")})
		table.Rows = append(table.Rows, ui.Row{ID: who.ID.String(), Cells: []ui.Cell{
			{Text: nameOf(who), URL: customerURL(who.ID), Tags: who.Tags[:min(len(who.Tags), 3)]},
			ui.Text(who.Email), ui.Text(who.Phone), ui.Text(who.City), member, visit, ui.Text(ui.When(figures.Spend != 0, c.Money(figures.Spend))),
		}})
	}
	return []ui.Block{bulkForm(c), table}, err
}

// picker is a search for another customer, with what can be done with each that it finds.
func picker(c *ui.Context, tx *postgres.Tx, except uuid.UUID, actions func(other uuid.UUID) ui.Cell) (ui.Block, error) {
	table := ui.Table{Columns: []string{c.T("Name"), c.T("Email"), c.T("Date of birth"), ""}, Empty: c.T("Search for the other person.")}
	if c.Query("q") != "" {
		found, next, err := find(c, tx, nil)
		if err != nil {
			return nil, err
		}
		table.Next, table.Empty = next, c.T("Nobody matches.")
		for i := range found {
			if other := &found[i]; other.ID != except {
				table.Add(ui.Cell{Text: nameOf(other), URL: customerURL(other.ID)}, ui.Cell{Text: other.Email, Sub: other.Phone}, ui.Text(c.Day(other.BirthDate)), actions(other.ID))
			}
		}
	}
	search := searchField(c)
	search.Focus = true
	return ui.Stack{ui.Form{Filter: true, Live: "results", Fields: []ui.Field{search}}, ui.Card{ID: "results", Blocks: []ui.Block{table}}}, nil
}
