package portal

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

func showFamily(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	dependents, err := customer.Dependents(tx, tx.Actor.ID)
	if err != nil {
		return nil, err
	}
	fields := []form.Field{firstNameField, lastNameField, birthDateField}
	list := ui.List{Empty: "Add a child or someone else you look after, and book for them."}
	for _, d := range dependents {
		edit := &ui.Form{
			ID: ui.FormID("dependent", d.ID), Submit: "Edit", Folded: true, Limit: updates(c),
			Fields: fields, Record: d, Edits: true,
			Do: ui.Transact(func(tx *postgres.Tx, p customer.Person) error {
				return ui.ErrorOf(customer.Update(tx, d.ID, p.Changes()))
			}),
		}
		list.Items = append(list.Items, ui.Item{Title: d.FullName(), Aside: c.Day(d.BirthDate), Forms: ui.Forms{edit}})
	}
	add := &ui.Form{
		ID: "add", Submit: "Add", Fields: fields, Limit: updates(c),
		Do: ui.Transact(func(tx *postgres.Tx, p customer.Person) error {
			return ui.ErrorOf(customer.AddOwnDependent(tx, p))
		}),
	}
	return []ui.Block{ui.Section("", list), ui.Section(c.T("Add a dependent"), add)}, nil
}

// family returns the customer, and then their dependents.
func family(tx *postgres.Tx) ([]customer.Customer, error) {
	me, err := customer.Get(tx, tx.Actor.ID)
	if err != nil {
		return nil, err
	}
	dependents, err := customer.Dependents(tx, me.ID)
	if err != nil {
		return nil, err
	}
	return append([]customer.Customer{*me}, dependents...), nil
}

func idsOf(people []customer.Customer) []uuid.UUID {
	ids := make([]uuid.UUID, len(people))
	for i := range people {
		ids[i] = people[i].ID
	}
	return ids
}

// dependentsName returns the name of one of the family, and nothing for the customer, who comes first.
func dependentsName(people []customer.Customer, id *uuid.UUID) string {
	for _, dependent := range people[1:] {
		if dependent.ID == postgres.IDOf(id) {
			return dependent.FullName()
		}
	}
	return ""
}
