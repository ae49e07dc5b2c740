package portal

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/payment"
)

func methodsCard(c *ui.Context, tx *postgres.Tx) (ui.Card, error) {
	me := tx.Actor.ID
	settings, err := billing.Current(tx)
	if err != nil {
		return ui.Card{}, err
	}
	preferred, err := payment.DefaultMethod(tx, me)
	if err != nil && !fault.Has(err, fault.NotFound) {
		return ui.Card{}, err
	}
	methods, err := payment.SavedMethods(me).All(tx)
	if err != nil {
		return ui.Card{}, err
	}
	list := ui.List{Empty: "No card can be saved here. You can also pay at the front desk or by invoice."}
	for i := range methods {
		list.Items = append(list.Items, methodItem(c, &methods[i], preferred))
	}
	var add ui.Forms
	if settings.HasStripe() {
		list.Empty = "Add a payment method, and your membership pays itself."
		add = ui.Forms{{ID: "add", Submit: "Add", Limit: purchases(c), Do: beginSetUp}}
	}
	return ui.Card{Title: c.T("Saved payment methods"), Blocks: []ui.Block{list, add}}, nil
}

func methodItem(c *ui.Context, m, preferred *payment.SavedMethod) ui.Item {
	item := ui.Item{Title: effects.MethodName(m), Detail: m.Expires}
	switch {
	case m.Status == payment.Declined:
		item.Aside = c.T("Failed")
	case preferred != nil && preferred.ID == m.ID:
		item.Aside = c.T("Default")
	default:
		item.Forms = ui.Forms{ui.Button("Make default", m.ID, checkout.ChooseMethod)}
	}
	remove := ui.Button("Remove", m.ID, payment.RemoveMethod).Asking("Remove this? It cannot be undone.")
	item.Forms = append(item.Forms, remove)
	return item
}

func beginSetUp(c *ui.Context) error {
	page, err := c.App.Checkout.BeginHostedSetUp(c.Context(), c.Actor.ID, c.App.Config.BaseURL+checkout.PortalPath)
	if err != nil {
		return err
	}
	return toStripe(c, c.T("You enter your details at Stripe, our payment provider. We never see them."), page)
}

// toStripe answers with a link rather than a redirect, because forms may lead to no other host.
func toStripe(c *ui.Context, explanation, page string) error {
	onward := ui.Buttons{{Label: c.T("Continue to Stripe"), URL: page, Tone: ui.Good}}
	return c.Show(ui.Page{Blocks: []ui.Block{ui.Card{Text: explanation, Blocks: []ui.Block{onward}}}})
}

// backFromStripe fetches what a customer has just saved or confirmed at Stripe, ahead of Stripe's webhook.
func backFromStripe(c *ui.Context) error {
	var err error
	if id, invalid := uuid.Parse(c.Query("saved")); invalid == nil {
		_, err = c.App.Checkout.FinishSetUp(c.Context(), id)
	} else if id, invalid := uuid.Parse(c.Query("confirmed")); invalid == nil {
		err = c.App.Checkout.FinishConfirmation(c.Context(), id)
	}
	if fault.Has(err, fault.NotFound) {
		return nil
	}
	return err
}
