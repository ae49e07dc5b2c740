package portal

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/panel"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/product"
)

func showMemberships(v *panel.Visit, tx *postgres.Tx) ([]panel.Section, error) {
	products, productsErr := postgres.All[product.Product](tx.Order("price"))
	names := ui.Names{}
	var plans, cards []ui.Option
	for _, p := range products {
		names[p.ID] = p.Name
		switch {
		case !p.Active || p.RequiresDeliveryAddress:
		case p.Kind == product.Membership:
			plans = append(plans, ui.Option{Value: p.ID.String(), Label: ui.Join(p.Name, v.Money(p.Price), v.Every(p.Interval))})
		case p.Kind == product.Pass:
			cards = append(cards, ui.Option{Value: p.ID.String(), Label: ui.Join(p.Name, v.Money(p.Price))})
		}
	}
	plan := form.Of(form.Select, "product_id", plans...).As("Plan").Must()
	memberships, membershipsErr := history(v, tx, "Memberships", "You have no membership yet. Start one here or at the front desk.", func(m *membership.Membership) panel.Item {
		return membershipItem(v, m, names[m.ProductID], plan)
	})
	if len(plans) > 0 {
		memberships.Forms = panel.One(&panel.Form{
			ID: "join", Submit: "Start a membership", Confirm: "Start this membership? It is charged now and at each renewal.", Folded: true, Fields: []form.Field{plan}, Limit: purchases(v),
			Do: panel.Transact(func(tx *postgres.Tx, c checkout.PlanChange) error {
				return ui.ErrorOf(v.App.Checkout.Subscribe(tx, tx.Actor.ID, c.ProductID, checkout.Subscription{}))
			}),
		})
	}
	passes, err := history(v, tx, "Passes", "You have no pass yet.", func(p *pass.Pass) panel.Item {
		item := panel.Item{Title: names[p.ProductID], Detail: v.Word(p.Status), Aside: v.Number(p.CreditsLeft) + " / " + v.Number(p.CreditsTotal)}
		if p.Status == pass.Active && p.CreditsLeft == 0 {
			item.Detail = v.T("Used up")
		} else if p.Status == pass.Active && p.ExpiresOn != "" {
			item.Detail = v.T("Valid until %s", v.Day(p.ExpiresOn))
		}
		return item
	})
	buy, buyErr := passForm(v, tx, cards)
	passes.Forms = ui.When(len(cards) > 0, panel.One(buy))
	return panel.Cards(memberships, passes), fault.First(productsErr, membershipsErr, buyErr, err)
}

func passForm(v *panel.Visit, tx *postgres.Tx, onSale []ui.Option) (*panel.Form, error) {
	type wish struct {
		ProductID uuid.UUID `json:"product_id"`
		tenderChoice
	}
	fields, err := tenderFields(v, tx)
	return &panel.Form{
		ID: "buy", Submit: "Buy a pass", Confirm: "Pay this now?", Done: "Thank you.", Folded: true, Limit: purchases(v),
		Fields: append([]form.Field{form.Of(form.Select, "product_id", onSale...).As("Product").Must()}, fields...),
		Do: paying(func(tx *postgres.Tx, w wish) (*order.Order, error) {
			if _, err := product.OnSale(tx, w.ProductID, product.Pass); err != nil {
				return nil, err
			}
			return v.App.Checkout.Buy(tx, tx.Actor.ID, checkout.Purchase{ProductID: &w.ProductID, Form: checkout.Form{Payments: []checkout.Tender{w.tender()}}})
		}),
	}, err
}

func membershipItem(v *panel.Visit, m *membership.Membership, name string, plan form.Field) panel.Item {
	till := v.App.Checkout
	item := panel.Item{Title: name, Detail: v.Word(m.Status), Aside: v.Money(m.Price)}
	if m.Status == membership.Cancelled {
		return item
	}
	item.Detail += " · " + v.T(map[bool]string{true: "renews on %s", false: "ends on %s"}[m.AutoRenew], v.Day(m.RenewsOn))
	offer := func(f *panel.Form) { item.Forms = append(item.Forms, f.Within(purchases(v))) }
	pausing := false
	for _, p := range m.Pauses {
		if p.ResumesOn == "" || p.ResumesOn > v.Today {
			pausing = true
			item.Detail += " · " + v.T("Paused") + " " + v.Day(p.StartsOn) + " – " + v.Day(p.ResumesOn)
		}
	}
	if pausing {
		offer(panel.Button("Resume", m.ID, till.Resume))
	} else if m.Status == membership.Active {
		offer(&panel.Form{
			ID: "pause-" + m.ID.String(), Submit: "Pause", Folded: true, Record: membership.Window{StartsOn: string(v.Today)},
			Fields: []form.Field{form.Of(form.Date, "starts_on").As("From").Must(), form.Of(form.Date, "resumes_on").Must()},
			Do:     panel.Transact(func(tx *postgres.Tx, w membership.Window) error { return till.Pause(tx, m.ID, w) }),
		})
	}
	if len(plan.Options) > 1 {
		offer(&panel.Form{
			ID: "plan-" + m.ID.String(), Submit: "Change plan", Confirm: "Change your plan? Any difference in price is settled with you.", Folded: true, Record: m,
			Fields: []form.Field{plan, form.Of(form.Check, "at_renewal").As("From the next renewal")},
			Do:     panel.Transact(func(tx *postgres.Tx, c checkout.PlanChange) error { return till.ChangePlan(tx, m.ID, c) }),
		})
	}
	if m.AutoRenew {
		offer(panel.Button("End membership", m.ID, func(tx *postgres.Tx, id uuid.UUID) error {
			return till.CancelMembership(tx, id, checkout.Cancellation{})
		}).Asking("End this membership when its paid period is over?"))
	}
	return item
}
