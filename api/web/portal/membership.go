package portal

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/people/customer"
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
	member, err := membership.HasHadOne(tx, tx.Actor.ID)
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
			option.Label = ui.Join(option.Label, c.Every(p.Interval), ui.Join(effects.PlanTerms(c, &p, !member)...))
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
	const none = "You have no membership yet."
	memberships, pager, err := ui.Paged(c.Window("skip"), tx, customer.Rows[membership.Membership](tx.Actor.ID))
	if err != nil {
		return ui.Card{}, err
	}
	list := ui.List{Empty: none, Pager: pager}
	for i := range memberships {
		item, err := membershipItem(c, tx, &memberships[i], o)
		if err != nil {
			return ui.Card{}, err
		}
		list.Items = append(list.Items, item)
	}
	join := &ui.Form{
		ID:      "join",
		Submit:  "Start a membership",
		Folded:  true,
		Fields:  []form.Field{o.planField()},
		Limit:   purchases(c),
		Confirm: "Start this membership? It is charged now and at each renewal.",
	}
	effects.Form(c, join, func(tx *postgres.Tx, chosen checkout.PlanChange) error {
		return ui.ErrorOf(c.App.Checkout.Subscribe(tx, tx.Actor.ID, chosen.ProductID, checkout.Subscription{}))
	})
	return ui.Card{Title: c.T("Memberships"), Blocks: []ui.Block{list, ui.When[ui.Block](len(o.plans) > 0, join)}}, nil
}

func membershipItem(c *ui.Context, tx *postgres.Tx, m *membership.Membership, o offer) (ui.Item, error) {
	item := ui.Item{Title: o.names[m.ProductID], Detail: c.Word(m.Status), Aside: c.Money(m.Price)}
	if m.Status == membership.Cancelled {
		return item, nil
	}
	outlook, err := effects.Outlook(c, tx, m)
	if err != nil {
		return ui.Item{}, err
	}
	payer, err := effects.PaidBy(c, tx, m)
	if err != nil {
		return ui.Item{}, err
	}
	terms, err := effects.Terms(c, tx, m)
	if err != nil {
		return ui.Item{}, err
	}
	item.Detail = ui.Lines(ui.Join(item.Detail, payer), outlook, ui.Lines(terms...))
	for _, p := range m.ComingPauses(c.Today()) {
		item.Detail = ui.Lines(item.Detail, c.T("Paused")+" "+c.Day(p.StartsOn)+" – "+c.Day(p.ResumesOn.AddDays(-1)))
	}
	for _, f := range membershipForms(c, m, o) {
		item.Forms = append(item.Forms, f.Within(purchases(c)))
	}
	return item, nil
}

func membershipForms(c *ui.Context, m *membership.Membership, o offer) (forms ui.Forms) {
	sales := c.App.Checkout
	if m.HasOwnPause(c.Today()) {
		forms = append(forms, effects.Button(c, "Resume", m.ID, sales.Resume))
	} else if m.Status == membership.Active {
		pause := &ui.Form{ID: ui.FormID("pause", m.ID), Submit: "Pause", Folded: true, Fields: []form.Field{
			form.Of(form.Date, "starts_on").As("From").With(string(c.Today())).Must(),
			form.Of(form.Date, "resumes_on").Must(),
		}}
		forms = append(forms, effects.With(c, pause, m.ID, sales.Pause))
	}
	if o.plans = ui.Without(o.plans, m.ProductID); len(o.plans) > 0 {
		change := &ui.Form{
			ID: ui.FormID("plan", m.ID), Submit: "Change plan", Folded: true, Confirm: "Change your plan?",
			Fields: []form.Field{o.planField(), form.Of(form.Check, "at_renewal").As("From the next renewal")},
		}
		forms = append(forms, effects.With(c, change, m.ID, sales.ChangePlan))
	}
	if m.NextProductID != nil {
		forms = append(forms, effects.Button(c, "Keep the present plan", m.ID, sales.KeepPlan))
	}
	if m.Ending() {
		forms = append(forms, effects.Button(c, "Keep the membership", m.ID, sales.KeepMembership))
	}
	if m.Ending() && m.LastDayOnNotice(c.Today()) == m.LastDay() {
		return forms
	}
	end := effects.Button(c, "End membership", m.ID, func(tx *postgres.Tx, id uuid.UUID) error {
		return sales.CancelMembership(tx, id, checkout.Cancellation{})
	})
	return append(forms, end.Asking("End this membership?"))
}
