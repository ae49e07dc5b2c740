package portal

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/product"
)

func passesCard(c *ui.Context, tx *postgres.Tx, o offer) (ui.Card, error) {
	people, err := family(tx)
	if err != nil {
		return ui.Card{}, err
	}
	passes, pager, err := ui.Paged(c.Window("passes"), tx, pass.OfPeople(idsOf(people)))
	if err != nil {
		return ui.Card{}, err
	}
	list := ui.List{Empty: "You have no pass yet.", Pager: pager}
	for i := range passes {
		item := passItem(c, &passes[i], o)
		item.Title = ui.Join(item.Title, dependentsName(people, passes[i].CustomerID))
		list.Items = append(list.Items, item)
	}
	card := ui.Section(c.T("Passes"), list)
	if len(o.passes) == 0 {
		return card, nil
	}
	buy, err := passForm(c, tx, o, &people[0])
	if err != nil {
		return ui.Card{}, err
	}
	card.Blocks = append(card.Blocks, buy)
	return card, nil
}

func passItem(c *ui.Context, p *pass.Pass, o offer) ui.Item {
	left := c.Number(p.CreditsLeft) + " / " + c.Number(p.CreditsTotal)
	item := ui.Item{Title: o.names[p.ProductID], Detail: c.Word(p.Status), Aside: left}
	if p.Status == pass.Active && p.CreditsLeft == 0 {
		item.Detail = c.T("Used up")
	} else if p.Status == pass.Active && p.ExpiresOn != "" {
		item.Detail = c.T("Valid until %s", c.Day(p.ExpiresOn))
	}
	return item
}

func passForm(c *ui.Context, tx *postgres.Tx, o offer, me *customer.Customer) (*ui.Form, error) {
	tender, err := tenderFields(c, tx)
	if err != nil {
		return nil, err
	}
	recipient, err := effects.RecipientField(tx, me)
	if err != nil {
		return nil, err
	}
	type input struct {
		ProductID   uuid.UUID  `json:"product_id"`
		RecipientID *uuid.UUID `json:"recipient_id"`
		effects.Choice
	}
	offered := form.Of(form.Select, "product_id", o.passes...).As("Product").Must()
	f := &ui.Form{
		ID: "buy", Submit: "Buy a pass", Confirm: "Pay this now?", Done: "Thank you.", Folded: true,
		Limit: purchases(c), Fields: append([]form.Field{offered, recipient}, tender...),
	}
	return effects.Form(c, f, func(tx *postgres.Tx, in input) error {
		if _, err := product.OnSale(tx, in.ProductID, product.Pass); err != nil {
			return err
		}
		purchase := checkout.Purchase{ProductID: &in.ProductID, RecipientID: in.RecipientID}
		purchase.Payments = in.Tenders()
		return ui.ErrorOf(c.App.Checkout.Buy(tx, me.ID, purchase))
	}), nil
}
