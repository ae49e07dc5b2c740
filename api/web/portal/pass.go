package portal

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/product"
)

func passesCard(c *ui.Context, tx *postgres.Tx, o offer) (ui.Card, error) {
	list, err := history(c, tx, "You have no pass yet.", func(p *pass.Pass) ui.Item { return passItem(c, p, o) })
	if err != nil {
		return ui.Card{}, err
	}
	card := ui.Section(c.T("Passes"), list)
	if len(o.passes) == 0 {
		return card, nil
	}
	buy, err := passForm(c, tx, o)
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

func passForm(c *ui.Context, tx *postgres.Tx, o offer) (*ui.Form, error) {
	tender, err := tenderFields(c, tx)
	if err != nil {
		return nil, err
	}
	type input struct {
		ProductID uuid.UUID `json:"product_id"`
		tenderChoice
	}
	return &ui.Form{
		ID:      "buy",
		Submit:  "Buy a pass",
		Confirm: "Pay this now?",
		Done:    "Thank you.",
		Folded:  true,
		Limit:   purchases(c),
		Fields:  append([]form.Field{form.Of(form.Select, "product_id", o.passes...).As("Product").Must()}, tender...),
		Do: paying(func(tx *postgres.Tx, in input) (*order.Order, error) {
			if _, err := product.OnSale(tx, in.ProductID, product.Pass); err != nil {
				return nil, err
			}
			purchase := checkout.Purchase{ProductID: &in.ProductID}
			purchase.Payments = []checkout.Tender{in.tender()}
			return c.App.Checkout.Buy(tx, tx.Actor.ID, purchase)
		}),
	}, nil
}
