package customers

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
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
var filterNames = []string{"q", "tags", "visit", "membership", "city", "spent", "language", "risk", "segment", "import"}

func registerList(site *ui.Site) {
	site.Page(ui.Screen{Path: "/customers", Title: "Customers", Roles: actor.Desk, Show: showList})
	site.Action(ui.Screen{
		Path: "/customers/scan", Title: "Scan a code", Back: listURL, Roles: actor.Desk, Show: ui.Static(scanCode),
	})
}

var codeField = form.Of(form.Text, "code").Hinted("Scan a member card or QR code, or type its number.").Must().Focused()

func scanCode(c *ui.Context) []ui.Block {
	open := func(ctx context.Context, scanned struct{ Code string }) error {
		id, err := postgres.Get(ctx, c.App.DB, func(tx *postgres.Tx) (uuid.UUID, error) {
			return customer.ResolveCode(tx, scanned.Code)
		})
		if err != nil {
			return err
		}
		return c.GoTo(URL(id))
	}
	return ui.Ask(&ui.Form{Submit: "Open", Quiet: true, Fields: []form.Field{codeField}, Do: ui.Call(open)})
}

// filterOf reads the URL's filters, but for the search, as the directory's conditions.
func filterOf(c *ui.Context) (filter directory.Filter, err error) {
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
	add("import", c.Query("import"))
	if c.Query("spent") != "" {
		least, err := c.Locale().Scaled(form.Money, c.T("Spent at least"), c.Query("spent"))
		if err != nil {
			return nil, err
		}
		add("spent", strconv.FormatInt(least, 10), "gte")
	}
	comparison, span, _ := strings.Cut(c.Query("visit"), "-")
	if days, err := strconv.Atoi(span); err == nil {
		add("last_visit", c.Now().AddDate(0, 0, -days).Format(time.RFC3339), comparison)
	} else {
		add("last_visit", comparison)
	}
	return filter, nil
}

// find returns a page of the customers who match the URL: the best matches of a search, or else the newest.
func find(c *ui.Context, tx *postgres.Tx, filter directory.Filter) ([]customer.Customer, ui.Pager, error) {
	if search := c.Query("q"); search != "" {
		window := c.Window("skip")
		found, err := directory.BestMatches(tx, filter, search, window.Page())
		found, pager := ui.Cut(window, found)
		return found, pager, err
	}
	matching, err := directory.Matching(tx, filter)
	if err != nil {
		return nil, ui.Pager{}, err
	}
	return ui.Newest(c, tx, matching, func(who *customer.Customer) uuid.UUID { return who.ID })
}

func searchField(c *ui.Context) form.Field {
	return form.Of(form.Search, "q").As("Search").Suggests(c.T("Name, email or phone"))
}

func filterForm(c *ui.Context) ui.Filter {
	visits := []ui.Option{{Label: c.T("Any")}}
	for _, days := range []int{7, 30, 90} {
		visits = append(visits, ui.Option{Value: "gte-" + strconv.Itoa(days), Label: c.T("Within %d days", days)})
	}
	for _, days := range []int{30, 90, 365} {
		visits = append(visits, ui.Option{Value: "lt-" + strconv.Itoa(days), Label: c.T("Over %d days ago", days)})
	}
	visits = append(visits, ui.Option{Value: "never", Label: c.T("Never")})
	statuses := ui.Words(c,
		membership.Active, membership.Paused, membership.PastDue, membership.Suspended, membership.Cancelled)
	return ui.Filter{Live: "results", Submit: "Search", Fields: []form.Field{
		searchField(c),
		form.Of(form.Text, "tags"),
		form.Of(form.Select, "visit", visits...).As("Last visit"),
		form.Of(form.Select, "membership", ui.Optional(c.T("Any"), statuses)...),
		form.Of(form.Text, "city"),
		form.Of(form.Money, "spent").As("Spent at least"),
		form.Of(form.Select, "language", ui.Optional(c.T("Any"), ui.LanguageOptions())...),
		form.Of(form.Check, "risk").As("At risk"),
		form.Of(form.Hidden, "segment").OnlyIf(c.Query("segment") != ""),
		form.Of(form.Hidden, "import").OnlyIf(c.Query("import") != ""),
	}}
}

func showList(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	c.Page.Actions = []ui.Action{
		{Label: c.T("Scan a code"), URL: listURL + "/scan", Shortcut: "s"},
		{Label: c.T("New customer"), URL: listURL + "/new", Tone: ui.Good, Shortcut: "n"},
	}
	results, err := listResults(c, tx)
	if fault.Has(err, fault.Invalid) {
		results = []ui.Block{ui.Notice{Tone: ui.Bad, Text: c.Explain(err)}}
	} else if err != nil {
		return nil, err
	}
	if c.Query("import") != "" {
		c.Page.Subtitle = c.T("Only those of one import")
	}
	return []ui.Block{filterForm(c), ui.Card{ID: "results", Blocks: results}}, nil
}

func listResults(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	filter, err := filterOf(c)
	if err != nil {
		return nil, err
	}
	found, pager, err := find(c, tx, filter)
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return []ui.Block{nobody(c, len(filter) > 0 || c.Query("q") != "")}, nil
	}
	ids := make([]uuid.UUID, len(found))
	for i := range found {
		ids[i] = found[i].ID
	}
	standings, err := facts.StandingsOf(tx, ids...)
	if err != nil {
		return nil, err
	}
	table := ui.Table{
		Columns:   []string{"Name", "Email", "Phone", "City", "Membership", "Last visit", ">Spent"},
		SelectFor: "bulk", Pager: pager,
	}
	for i := range found {
		table.Rows = append(table.Rows, listRow(c, &found[i], standings[found[i].ID]))
	}
	return []ui.Block{bulkFilter(c), table}, nil
}

func nobody(c *ui.Context, filtered bool) ui.Empty {
	if filtered {
		return ui.Empty{
			Text:    c.T("Nobody matches."),
			Actions: []ui.Action{{Label: c.T("Clear the filters"), URL: listURL}},
		}
	}
	return ui.Empty{
		Text:    c.T("No customers yet. Add the first, or import your list."),
		Actions: []ui.Action{{Label: c.T("New import"), URL: "/admin/imports/new", Hidden: !c.Is(actor.Admins)}},
	}
}

func listRow(c *ui.Context, who *customer.Customer, standing facts.Standing) ui.Row {
	name := linkTo(who)
	name.Tags = who.Tags[:min(len(who.Tags), 3)]
	var member ui.Cell
	running := func(status string) bool { return status != string(membership.Cancelled) }
	if i := slices.IndexFunc(standing.MembershipStatuses, running); i >= 0 {
		member = ui.Status(c, standing.MembershipStatuses[i])
	}
	visit := ui.Text(c.Day(standing.LastVisitAt))
	if standing.AtRisk {
		visit.Tags = []string{c.T("At risk")}
	}
	return ui.Row{ID: who.ID.String(), Cells: []ui.Cell{
		name, ui.Text(who.Email), ui.Text(who.Phone), ui.Text(who.City), member, visit,
		ui.Text(ui.When(standing.Spend != 0, c.Money(standing.Spend))),
	}}
}

// picker is a search for another customer, with what can be done with each that it finds.
func picker(c *ui.Context, tx *postgres.Tx, except uuid.UUID, actions func(uuid.UUID) ui.Cell) ([]ui.Block, error) {
	table := ui.Table{Columns: []string{"Name", "Email", "Date of birth", ""}, Empty: "Search for the other person."}
	if c.Query("q") != "" {
		found, pager, err := find(c, tx, nil)
		if err != nil {
			return nil, err
		}
		table.Pager, table.Empty = pager, "Nobody matches."
		for i := range found {
			if other := &found[i]; other.ID != except {
				addresses := ui.Cell{Text: other.Email, Sub: other.Phone}
				table.Add(linkTo(other), addresses, ui.Text(c.Day(other.BirthDate)), actions(other.ID))
			}
		}
	}
	search := ui.Filter{Live: "results", Fields: []form.Field{searchField(c).Focused()}}
	return []ui.Block{search, ui.Card{ID: "results", Blocks: []ui.Block{table}}}, nil
}
