package studio

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/panel"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/order"
)

func showDunning(v *panel.Visit, tx *postgres.Tx) ([]panel.Section, error) {
	behind, err := postgres.All[membership.Membership](tx.Where("status IN (?, ?) AND EXISTS (SELECT FROM customers c WHERE c.id = customer_id)",
		membership.PastDue, membership.Suspended).Order("dunning ->> 'since', id").Offset(v.Skip()).Limit(pageSize + 1))
	table := &panel.Table{
		Heads: heads(v, "Customer", "Plan", "Status", "Since", ">Failures", "Next attempt", ">Owed", ""), Empty: v.T("Every membership is paid. Failed payments show here."),
	}
	for i := 0; i < min(len(behind), pageSize) && err == nil; i++ {
		var row panel.Row
		row, err = dunningRow(v, tx, &behind[i])
		table.Rows = append(table.Rows, row)
	}
	return panel.Cards(panel.Section{Table: table, Links: v.Pages(pageSize, len(behind) > pageSize)}), err
}

func dunningRow(v *panel.Visit, tx *postgres.Tx, m *membership.Membership) (panel.Row, error) {
	member, memberErr := customer.Get(tx, postgres.IDOf(m.CustomerID))
	plan, planErr := nameIn(tx, "products", &m.ProductID)
	open, err := order.OfMembership(tx, m.ID, order.Open)
	if err := fault.First(memberErr, planErr, err); err != nil {
		return panel.Row{}, err
	}
	var owed int64
	for i := range open {
		owed += open[i].Due()
	}
	retry := panel.Button("Collect now", m.ID, v.App.Checkout.Renew)
	retry.Confirm = "Try to collect what is owed now?"
	end := panel.Button("End membership", m.ID, func(tx *postgres.Tx, id uuid.UUID) error {
		return v.App.Checkout.CancelMembership(tx, id, checkout.Cancellation{Immediately: true})
	})
	return panel.Row{
		URL: prefix + "/customers/" + member.ID.String(),
		Cells: []ui.Cell{
			ui.Text(member.FullName()), ui.Text(plan), ui.Status(v, m.Status), ui.Text(v.Day(m.Dunning.Since)), ui.Text(v.Number(m.Dunning.Failures)), ui.Text(v.Day(m.Dunning.NextRetryOn)), ui.Text(v.Money(owed)),
		},
		Forms: []*panel.Form{retry, end.Asking("End this membership now?")},
	}, nil
}
