package customers

import (
	"strconv"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/merge"
)

const duplicatesURL = "/admin/duplicates"

func registerDuplicates(site *ui.Site) {
	site.Page(ui.Screen{Path: "/duplicates", Title: "Duplicates", Roles: actor.Desk, Show: showDuplicates})
	action := func(path, label, done string, roles actor.Roles, operation func(*postgres.Tx, uuid.UUID) error) {
		ask := func(c *ui.Context) []ui.Block {
			return ui.Ask(&ui.Form{Submit: label, Done: done, Do: ui.On(c.ID("id"), operation)})
		}
		site.Action(ui.Screen{Path: path, Title: label, Back: duplicatesURL, Roles: roles, Show: ui.Static(ask)})
	}
	scan := func(tx *postgres.Tx, _ uuid.UUID) error { return merge.RequestDuplicateScan(tx) }
	action(
		"/duplicates/scan",
		"Search now",
		"The search has begun. Reload this page in a moment.",
		actor.Managers,
		scan,
	)
	action("/duplicates/:id/dismiss", "Not the same", "", actor.Desk, merge.DismissDuplicate)
	action("/duplicates/:id/reopen", "Restore", "", actor.Desk, merge.ReopenDuplicate)
}

func showDuplicates(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	dismissed, here := c.Query("show") == "dismissed", ui.Path(duplicatesURL)
	c.Page.Actions = []ui.Action{here.Button(c.T("Search now"), "/scan").If(c.Is(actor.Managers))}
	c.Page.Tabs = []ui.Tab{
		{Label: c.T("Suggested"), URL: duplicatesURL, Current: !dismissed},
		{Label: c.T("Not the same"), URL: duplicatesURL + "?show=dismissed", Current: dismissed},
	}
	if err := merge.RefreshDuplicates(tx); err != nil {
		return nil, err
	}
	pairs, pager, err := ui.Paged(c.Window("skip"), tx, merge.Duplicates(dismissed))
	if err != nil {
		return nil, err
	}
	people, err := peopleIn(c, tx, pairs)
	if err != nil {
		return nil, err
	}
	table := ui.Table{Columns: []string{"Customer", "May be the same as", "Reason", ""}, Pager: pager}
	if !dismissed {
		table.Empty = "No duplicates found. Kith looks again every day."
	}
	for _, pair := range pairs {
		score := ui.Text(strconv.Itoa(pair.Score) + " %")
		for _, reason := range pair.Reasons {
			score.Tags = append(score.Tags, c.Word(reason))
		}
		table.Add(people[pair.CustomerID], people[pair.OtherID], score, ui.Do(
			ui.Action{Label: c.T("Compare"), URL: mergeURL(pair.OtherID, pair.CustomerID)}.If(c.Is(actor.Managers)),
			here.Row(pair.ID).Button(c.T("Not the same"), "/dismiss").If(!dismissed),
			here.Row(pair.ID).Button(c.T("Restore"), "/reopen").If(dismissed),
		))
	}
	return []ui.Block{ui.Section("", table)}, nil
}

// peopleIn links to the customers in some pairs, over what tells them apart.
func peopleIn(c *ui.Context, tx *postgres.Tx, pairs []merge.Duplicate) (Links, error) {
	var ids []uuid.UUID
	for _, pair := range pairs {
		ids = append(ids, pair.CustomerID, pair.OtherID)
	}
	people, err := customer.WithIDs(ids).All(tx)
	if err != nil {
		return nil, err
	}
	links := Links{}
	for i := range people {
		who := &people[i]
		link := linkTo(who)
		link.Sub = ui.Join(who.Email, who.Phone, c.Day(who.BirthDate))
		links[who.ID] = link
	}
	return links, nil
}
