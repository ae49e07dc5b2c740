package portal

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/product"
)

// An offer is the products as the portal shows them.
type offer struct {
	names         ui.Names
	plans, passes []ui.Option
}

func offerOf(c *ui.Context, tx *postgres.Tx) (offer, error) {
	products, err := product.ByPrice.All(tx)
	if err != nil {
		return offer{}, err
	}
	o := offer{names: ui.Names{}}
	for _, p := range products {
		o.names[p.ID] = p.Name
		option := ui.Option{Value: p.ID.String(), Label: ui.Join(p.Name, c.Money(p.Price))}
		switch {
		case !p.Active || p.RequiresDeliveryAddress: // the portal has no form for an address
		case p.Kind == product.Membership:
			option.Label = ui.Join(option.Label, c.Every(p.Interval))
			o.plans = append(o.plans, option)
		case p.Kind == product.Pass:
			o.passes = append(o.passes, option)
		}
	}
	return o, nil
}

func (o offer) planField() form.Field {
	return form.Of(form.Select, "product_id", o.plans...).As("Plan").Must()
}

func showMemberships(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	o, err := offerOf(c, tx)
	if err != nil {
		return nil, err
	}
	memberships, err := membershipsCard(c, tx, o)
	if err != nil {
		return nil, err
	}
	passes, err := passesCard(c, tx, o)
	if err != nil {
		return nil, err
	}
	return []ui.Block{memberships, passes}, nil
}

func membershipsCard(c *ui.Context, tx *postgres.Tx, o offer) (ui.Card, error) {
	const none = "You have no membership yet. Start one here or at the front desk."
	list, err := history(c, tx, none, func(m *membership.Membership) ui.Item { return membershipItem(c, m, o) })
	if err != nil {
		return ui.Card{}, err
	}
	join := &ui.Form{
		ID:      "join",
		Submit:  "Start a membership",
		Confirm: "Start this membership? It is charged now and at each renewal.",
		Folded:  true,
		Fields:  []form.Field{o.planField()},
		Limit:   purchases(c),
		Do: ui.Transact(func(tx *postgres.Tx, chosen checkout.PlanChange) error {
			return ui.ErrorOf(c.App.Checkout.Subscribe(tx, tx.Actor.ID, chosen.ProductID, checkout.Subscription{}))
		}),
	}
	return ui.Card{Title: c.T("Memberships"), Blocks: []ui.Block{list, ui.When[ui.Block](len(o.plans) > 0, join)}}, nil
}

func membershipItem(c *ui.Context, m *membership.Membership, o offer) ui.Item {
	item := ui.Item{Title: o.names[m.ProductID], Detail: c.Word(m.Status), Aside: c.Money(m.Price)}
	if m.Status == membership.Cancelled {
		return item
	}
	until := c.T("ends on %s", c.Day(m.RenewsOn))
	if m.AutoRenew {
		until = c.T("renews on %s", c.Day(m.RenewsOn))
	}
	item.Detail = ui.Join(item.Detail, until)
	for _, p := range m.ComingPauses(c.Today()) {
		item.Detail = ui.Join(item.Detail, c.T("Paused")+" "+c.Day(p.StartsOn)+" – "+c.Day(p.ResumesOn))
	}
	for _, f := range membershipForms(c, m, o) {
		item.Forms = append(item.Forms, f.Within(purchases(c)))
	}
	return item
}

func membershipForms(c *ui.Context, m *membership.Membership, o offer) (forms ui.Forms) {
	sales := c.App.Checkout
	if len(m.ComingPauses(c.Today())) > 0 {
		forms = append(forms, ui.Button("Resume", m.ID, sales.Resume))
	} else if m.Status == membership.Active {
		forms = append(forms, &ui.Form{
			ID: ui.FormID("pause", m.ID), Submit: "Pause", Folded: true, Do: ui.With(m.ID, sales.Pause),
			Fields: []form.Field{
				form.Of(form.Date, "starts_on").As("From").With(string(c.Today())).Must(),
				form.Of(form.Date, "resumes_on").Must(),
			},
		})
	}
	if len(o.plans) > 1 {
		forms = append(forms, &ui.Form{
			ID: ui.FormID(
				"plan",
				m.ID,
			),
			Submit:  "Change plan",
			Folded:  true,
			Record:  m,
			Do:      ui.With(m.ID, sales.ChangePlan),
			Confirm: "Change your plan? Any difference in price is settled with you.",
			Fields:  []form.Field{o.planField(), form.Of(form.Check, "at_renewal").As("From the next renewal")},
		})
	}
	if m.AutoRenew {
		forms = append(forms, ui.Button("End membership", m.ID, func(tx *postgres.Tx, id uuid.UUID) error {
			return sales.CancelMembership(tx, id, checkout.Cancellation{})
		}).Asking("End this membership when its paid period is over?"))
	}
	return forms
}
