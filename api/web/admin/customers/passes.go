package customers

import (
	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/product"
)

func registerPasses(site *ui.Site) {
	t := tab{site: site, path: "/memberships"}
	t.action("/passes/new", actor.Desk, askGrant)
	t.action("/passes/:item/extend", actor.Desk, static(askExtension))
	t.previewedButton("/passes/:item/revoke", actor.Desk, "Revoke", site.App.Checkout.RevokePass)
}

func askGrant(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (*ui.Form, error) {
	passes, err := productField(c, tx, product.Pass)
	if err != nil {
		return nil, err
	}
	type input struct {
		productChoice
		pass.Terms
	}
	f := &ui.Form{Submit: "Grant a pass", Fields: []form.Field{
		passes,
		form.Of(form.Number, "credits_total").As("Credits").Hinted("Leave empty for the usual.").Beside(),
		form.Of(form.Number, "credits_used").As("Already used").IfGiven().Beside(),
		form.Of(form.Date, "expires_on").As("Expires").Hinted("Leave empty for the usual.").Beside(),
	}}
	return effects.Form(c, f, func(tx *postgres.Tx, in input) error {
		p, err := product.OnSale(tx, in.ProductID, product.Pass)
		if err != nil {
			return err
		}
		return ui.ErrorOf(pass.Grant(tx, who.ID, p, in.Terms, nil))
	}), nil
}

func askExtension(c *ui.Context, _ *customer.Customer) *ui.Form {
	f := &ui.Form{Submit: "Extend", Fields: []form.Field{
		form.Of(form.Number, "days").Must().Focused(),
		form.Of(form.Check, "beyond_limit").As("Even beyond the product's limit").OnlyIf(c.Is(actor.Admins)),
	}}
	return effects.With(c, f, c.ID("item"), pass.Extend)
}

func passesCard(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
	products, err := productCells(c, tx, product.Pass)
	if err != nil {
		return nil, err
	}
	passes, pager, err := rowsOf[pass.Pass](c, tx, who, "passes")
	if err != nil {
		return nil, err
	}
	here := at(who, "/memberships/passes")
	table := ui.Table{
		Columns: []string{"Product", "Status", "Credits", "Expires", ""},
		Pager:   pager, Empty: "No pass yet. Sell one under Orders, or grant one here.",
	}
	for _, p := range passes {
		row, status := here.Row(p.ID), ui.Status(c, p.Status)
		if p.Status == pass.Active && p.CreditsLeft == 0 {
			status = ui.Status(c, "used_up")
		}
		table.Add(
			products[p.ProductID], status,
			ui.Text(c.T("%d of %d left", p.CreditsLeft, p.CreditsTotal)), ui.Text(c.Day(p.ExpiresOn)),
			ui.Do(
				row.Link(c.T("Extend"), "/extend").If(p.Status != pass.Revoked && p.ExpiresOn != ""),
				row.Previewing(c.T("Revoke"), "/revoke").If(p.Status == pass.Active && p.CreditsLeft > 0),
			),
		)
	}
	return ui.Section(c.T("Passes"), table, here.Link(c.T("Grant a pass"), "/new")), nil
}
