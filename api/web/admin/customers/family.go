package customers

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/group"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

func registerFamily(site *ui.Site) {
	t := tab{site: site}
	site.Page(t.screen("/family", actor.Desk, pickRelative))
	link := func(path, label string, operation func(*postgres.Tx, *customer.Customer, uuid.UUID) error) {
		t.action("/family/:item"+path, actor.Desk, static(func(c *ui.Context, who *customer.Customer) *ui.Form {
			return &ui.Form{Submit: label, Do: ui.On(c.ID("item"), func(tx *postgres.Tx, other uuid.UUID) error {
				return operation(tx, who, other)
			})}
		}))
	}
	link("/dependent", "Dependent", func(tx *postgres.Tx, who *customer.Customer, other uuid.UUID) error {
		return ui.ErrorOf(customer.AddGuardian(tx, who.ID, other))
	})
	link("/guardian", "Guardian", func(tx *postgres.Tx, who *customer.Customer, other uuid.UUID) error {
		return ui.ErrorOf(customer.AddGuardian(tx, other, who.ID))
	})
	link("/join", "Household", group.AddToHousehold)
	link("/leave", "Remove", func(tx *postgres.Tx, who *customer.Customer, other uuid.UUID) error {
		return group.RemoveFromHousehold(tx, who.ID, other)
	})
	t.button("/family/:item/unlink", actor.Desk, "Remove", customer.RemoveGuardian)
}

func familyCard(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
	guardianships, err := customer.GuardianshipsOf(who.ID).All(tx)
	if err != nil {
		return nil, err
	}
	household, err := group.HouseholdOf(who.ID).All(tx)
	if err != nil {
		return nil, err
	}
	var ids []uuid.UUID
	for _, g := range guardianships {
		ids = append(ids, g.GuardianID, g.CustomerID)
	}
	for _, member := range household {
		ids = append(ids, member.CustomerID)
	}
	links, err := LinksTo(tx, ids)
	if err != nil {
		return nil, err
	}
	table, here := ui.Table{Columns: []string{"Name", "Kind", ""}, Empty: "No family linked."}, at(who, "/family")
	remove := func(id uuid.UUID, path string) ui.Cell {
		return ui.Do(here.Row(id).Button(c.T("Remove"), path).Asking(c.T("Remove this link?")))
	}
	for _, g := range guardianships {
		other, role := g.GuardianID, c.T("Guardian")
		if other == who.ID {
			other, role = g.CustomerID, c.T("Dependent")
		}
		table.Add(links.To(other), ui.Text(role), remove(g.ID, "/unlink"))
	}
	for _, member := range household {
		if member.CustomerID != who.ID {
			table.Add(links.To(member.CustomerID), ui.Text(c.T("Household")), remove(member.CustomerID, "/leave"))
		}
	}
	return ui.Section(c.T("Family"), table,
		ui.Action{Label: c.T("New dependent"), URL: listURL + "/new?guardian=" + who.ID.String()},
		here.Link(c.T("Link someone"), ""),
	), nil
}

func pickRelative(c *ui.Context, tx *postgres.Tx, who *customer.Customer) ([]ui.Block, error) {
	c.Page.Title = c.T("Link someone")
	return picker(c, tx, who.ID, func(other uuid.UUID) ui.Cell {
		here := at(who, "/family").Row(other)
		return ui.Do(
			here.Button(c.T("Dependent"), "/dependent"),
			here.Button(c.T("Guardian"), "/guardian"),
			here.Button(c.T("Household"), "/join"),
		)
	})
}
