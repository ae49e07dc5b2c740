package office

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/admin/customers"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/staff"
)

// meant returns the customers whom the filter means: one by their ID, or the best matches of a search.
func meant(tx *postgres.Tx, given string) ([]uuid.UUID, error) {
	if id, err := uuid.Parse(given); err == nil {
		return []uuid.UUID{id}, nil
	}
	found, err := directory.BestMatches(tx, nil, given, postgres.Page{Limit: ui.PageSize})
	if err != nil {
		return nil, err
	}
	ids := make([]uuid.UUID, len(found))
	for i := range found {
		ids[i] = found[i].ID
	}
	return ids, nil
}

func auditSearch(c *ui.Context, tx *postgres.Tx) (search audit.Search, err error) {
	search.Subject = c.Query("subject")
	if given := c.Query("customer"); given != "" {
		if search.CustomerIDs, err = meant(tx, given); err != nil {
			return audit.Search{}, err
		}
	}
	if by := c.Query("by"); by != "" {
		id, err := uuid.Parse(by)
		if err != nil {
			return audit.Search{}, fault.Field("by", "%s", c.T("Choose from the list."))
		}
		search.ActorID = id
	}
	if c.Query("until") != "" {
		day, err := date.Parse(c.T("Until"), c.Query("until"))
		if err != nil {
			return audit.Search{}, err
		}
		search.Before = day.AddDays(1).Start(c.Org.Zone())
	}
	return search, nil
}

func showAuditTrail(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	search, err := auditSearch(c, tx)
	if err != nil {
		return nil, err
	}
	table, err := auditTable(c, tx, search)
	if err != nil {
		return nil, err
	}
	members, err := ui.OptionsOf(tx, staff.List)
	if err != nil {
		return nil, err
	}
	return []ui.Block{
		ui.Filter{Live: "results", Submit: "Search", Fields: []form.Field{
			form.Of(form.Search, "customer").Suggests(c.T("Name, email or phone")),
			customers.SubjectField(c, "staff", "organisation", "product", "import", "campaign", "bulk_action"),
			form.Of(form.Select, "by", ui.Optional(c.T("Any"), members)...),
			form.Of(form.Date, "until"),
		}},
		ui.Card{ID: "results", Blocks: []ui.Block{table}},
	}, nil
}

func auditTable(c *ui.Context, tx *postgres.Tx, search audit.Search) (ui.Table, error) {
	entries, pager, err := ui.Newest(c, tx, search.List(), func(e *audit.Entry) uuid.UUID { return e.ID })
	if err != nil {
		return ui.Table{}, err
	}
	ids := make([]uuid.UUID, len(entries))
	for i, e := range entries {
		ids[i] = postgres.IDOf(e.CustomerID)
	}
	links, err := customers.LinksTo(tx, ids)
	if err != nil {
		return ui.Table{}, err
	}
	members, err := ui.NamesOf(tx, staff.List)
	if err != nil {
		return ui.Table{}, err
	}
	table := ui.Table{Columns: []string{"Event", "Customer", "By", "Date"}, Pager: pager}
	for i := range entries {
		e := &entries[i]
		snapshot, err := e.Snapshot(tx)
		if err != nil {
			return ui.Table{}, err
		}
		table.Add(
			customers.Event(c, e.EntityType, e.Action, snapshot), ui.When(e.CustomerID != nil, links.To(ids[i])),
			customers.Author(c, members, e.ActorKind, e.ActorID), customers.Moment(c, e.CreatedAt),
		)
	}
	return table, nil
}
