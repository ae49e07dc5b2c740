package portal

import (
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/panel"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

func showFamily(v *panel.Visit, tx *postgres.Tx) ([]panel.Section, error) {
	dependents, err := customer.Dependents(tx, tx.Actor.ID)
	fields := []form.Field{firstNameField, lastNameField, birthDateField}
	list := &panel.List{Empty: v.T("Add a child or someone else you look after, and book for them.")}
	for _, d := range dependents {
		list.Items = append(list.Items, panel.Item{Title: d.FullName(), Aside: v.Day(d.BirthDate), Forms: panel.One(&panel.Form{
			ID: "dependent-" + d.ID.String(), Submit: "Edit", Folded: true, Fields: fields, Record: d, Limit: updates(v),
			Do: panel.Transact(func(tx *postgres.Tx, p customer.Person) error {
				return ui.ErrorOf(customer.Update(tx, d.ID, p.Changes()))
			}),
		})})
	}
	return panel.Cards(panel.Section{Items: list}, panel.Section{Title: v.T("Add a dependent"), Forms: panel.One(&panel.Form{
		ID: "add", Submit: "Add", Fields: fields, Limit: updates(v),
		Do: panel.Transact(func(tx *postgres.Tx, p customer.Person) error { return ui.ErrorOf(customer.AddOwnDependent(tx, p)) }),
	})}), err
}

// family returns the customer, and then their dependents.
func family(tx *postgres.Tx) ([]customer.Customer, error) {
	me, err := customer.Get(tx, tx.Actor.ID)
	if err != nil {
		return nil, err
	}
	dependents, err := customer.Dependents(tx, me.ID)
	return append([]customer.Customer{*me}, dependents...), err
}
