package office

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/admin/customers"
	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/product"
)

func showDunning(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	behind, pager, err := ui.Paged(c.Window("skip"), tx, membership.InDunning)
	if err != nil {
		return nil, err
	}
	table := ui.Table{
		Columns: []string{"Customer", "Plan", "Status", "Since", ">Failures", "Next attempt", ">Owed", ""},
		Pager:   pager, Empty: "Every membership is paid. Failed payments show here.",
	}
	for i := range behind {
		cells, err := dunningCells(c, tx, &behind[i])
		if err != nil {
			return nil, err
		}
		table.Add(cells...)
	}
	return []ui.Block{ui.Section("", table)}, nil
}

func dunningCells(c *ui.Context, tx *postgres.Tx, m *membership.Membership) ([]ui.Cell, error) {
	member, err := customer.Get(tx, postgres.IDOf(m.CustomerID))
	if err != nil {
		return nil, err
	}
	plans, err := ui.NamesOf(tx, product.List)
	if err != nil {
		return nil, err
	}
	open, err := order.OfMembership(tx, m.ID, order.Open)
	if err != nil {
		return nil, err
	}
	collect := effects.Button(c, "Collect now", m.ID, c.App.Checkout.Collect)
	end := effects.Button(c, "End membership", m.ID, func(tx *postgres.Tx, id uuid.UUID) error {
		return c.App.Checkout.CancelMembership(tx, id, checkout.Cancellation{Immediately: true})
	}).Asking("End this membership now?")
	return []ui.Cell{
		{Text: member.DisplayName(), URL: customers.URL(member.ID)},
		ui.Text(plans[m.ProductID]),
		ui.Status(c, m.Status),
		ui.Text(c.Day(m.Dunning.Since)),
		ui.Text(c.Number(m.Dunning.Failures)),
		ui.Text(c.Day(m.Dunning.NextRetryOn)),
		ui.Text(c.Money(order.TotalDue(open))),
		ui.Do(ui.Action{Form: collect}, ui.Action{Form: end}),
	}, nil
}
