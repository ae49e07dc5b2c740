package backoffice

import (
	"cmp"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/group"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

func serveFamily(s *ui.Site) {
	t := tab{s, ""}
	s.Page("/customers/:id/family", actor.Desk, familyPicker)
	t.button("/family/:item/dependent", actor.Desk, func(_ *ui.Context, tx *postgres.Tx, who person, other uuid.UUID) error {
		return ui.ErrorOf(customer.AddGuardian(tx, who.ID, other))
	})
	t.button("/family/:item/guardian", actor.Desk, func(_ *ui.Context, tx *postgres.Tx, who person, other uuid.UUID) error {
		return ui.ErrorOf(customer.AddGuardian(tx, other, who.ID))
	})
	t.button("/family/:item/unlink", actor.Desk, onItem(customer.RemoveGuardian))
	t.button("/family/:item/join", actor.Desk, joinHousehold)
	t.button("/family/:item/leave", actor.Desk, leaveHousehold)
}

// householdOf returns the members of a customer's household, if they have one.
func householdOf(tx *postgres.Tx, who person) (id uuid.UUID, members []uuid.UUID, err error) {
	rows, err := postgres.All[group.HouseholdMember](tx.Where("household_id IN (SELECT household_id FROM household_members WHERE customer_id = ?)", who.ID).Order("id"))
	for _, row := range rows {
		id, members = row.HouseholdID, append(members, row.CustomerID)
	}
	return id, members, err
}

func joinHousehold(_ *ui.Context, tx *postgres.Tx, who person, other uuid.UUID) error {
	id, members, err := householdOf(tx, who)
	if err != nil {
		return err
	}
	if id == uuid.Nil {
		return ui.ErrorOf(group.CreateHousehold(tx, group.HouseholdChanges{
			Name: patch.To(cmp.Or(who.LastName, nameOf(who))), HeadID: patch.To(&who.ID), MemberIDs: patch.To([]uuid.UUID{who.ID, other}),
		}))
	}
	return ui.ErrorOf(group.UpdateHousehold(tx, id, group.HouseholdChanges{MemberIDs: patch.To(append(members, other))}))
}

func leaveHousehold(_ *ui.Context, tx *postgres.Tx, who person, other uuid.UUID) error {
	id, members, err := householdOf(tx, who)
	if err != nil {
		return err
	}
	if members = slices.DeleteFunc(members, func(member uuid.UUID) bool { return member == other }); len(members) < 2 {
		return group.DeleteHousehold(tx, id)
	}
	h, err := postgres.One[group.Household](tx.Where("id = ?", id), ui.ErrNotFound)
	if err != nil {
		return err
	}
	return ui.ErrorOf(group.UpdateHousehold(tx, id, group.HouseholdChanges{HeadID: ui.When(h.CustomerID == other, patch.To(&who.ID)), MemberIDs: patch.To(members)}))
}

func familyOf(c *ui.Context, tx *postgres.Tx, who person) (ui.Block, error) {
	links, linksErr := postgres.All[customer.Guardianship](tx.Where("guardian_id = ? OR customer_id = ?", who.ID, who.ID).Order("id"))
	_, members, membersErr := householdOf(tx, who)
	ids := slices.Clone(members)
	for _, link := range links {
		ids = append(ids, link.GuardianID, link.CustomerID)
	}
	called, err := customerNames(tx, ids)
	table, here := ui.Table{Columns: []string{c.T("Name"), c.T("Kind"), ""}, Empty: c.T("No family linked.")}, at(who, "/family")
	for _, link := range links {
		other, role := link.GuardianID, c.T("Guardian")
		if other == who.ID {
			other, role = link.CustomerID, c.T("Dependent")
		}
		table.Add(called.link(other), ui.Text(role), ui.Do(here.item(link.ID).post(c.T("Remove"), "/unlink", c.T("Remove this link?"), true)))
	}
	for _, member := range members {
		if member != who.ID {
			table.Add(called.link(member), ui.Text(c.T("Household")), ui.Do(here.item(member).post(c.T("Remove"), "/leave", c.T("Remove this link?"), true)))
		}
	}
	return ui.Section(c.T("Family"), table, ui.Action{Label: c.T("New dependent"), URL: "/admin/customers/new?guardian=" + who.ID.String()},
		here.link(c.T("Link someone"), "", true)), fault.First(linksErr, membersErr, err)
}

func familyPicker(c *ui.Context, tx *postgres.Tx) (*ui.Page, error) {
	who, err := customer.Get(tx, c.ID("id"))
	if err != nil {
		return nil, err
	}
	search, err := picker(c, tx, who.ID, func(other uuid.UUID) ui.Cell {
		here := at(who, "/family").item(other)
		return ui.Do(here.post(c.T("Dependent"), "/dependent", "", true), here.post(c.T("Guardian"), "/guardian", "", true), here.post(c.T("Household"), "/join", "", true))
	})
	return &ui.Page{Title: c.T("Link someone"), Subtitle: nameOf(who), Back: customerURL(who.ID), Blocks: []ui.Block{search}}, err
}
