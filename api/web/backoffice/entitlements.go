package backoffice

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/product"
)

func serveEntitlements(s *ui.Site) {
	t, till := tab{s, "/memberships"}, s.App.Checkout
	t.show(entitlements)
	t.form("/new", actor.Desk, func(c *ui.Context, tx *postgres.Tx, _ person) (ui.Form, error) {
		plans, err := productField(c, tx, product.Membership)
		return ui.Form{Submit: c.T("Start a membership"), Fields: append([]ui.Field{
			plans, {Name: "starts_on", Kind: ui.Date, Label: c.T("From"), Value: string(c.Org.Day(tx.Now))},
		}, billingFields(c, membership.ByInvoice, true)...)}, err
	}, func(c *ui.Context, tx *postgres.Tx, who person, _ uuid.UUID) error {
		return ui.ErrorOf(till.Subscribe(tx, who.ID, c.UUID("product_id"), ui.Bind[checkout.Subscription](c)))
	})
	t.form("/:item/edit", actor.Desk, func(c *ui.Context, tx *postgres.Tx, _ person) (ui.Form, error) {
		m, err := membership.Get(tx, c.ID("item"))
		if err != nil {
			return ui.Form{}, err
		}
		return ui.Form{Submit: c.T("Save"), Fields: append([]ui.Field{heading(c.T("Membership"))}, billingFields(c, m.Collection, m.AutoRenew)...)}, nil
	}, withInput(till.UpdateMembership))
	t.form("/:item/pause", actor.Desk, plainly(func(c *ui.Context) ui.Form {
		return ui.Form{Submit: c.T("Pause"), Fields: []ui.Field{
			{Name: "starts_on", Kind: ui.Date, Label: c.T("From"), Value: string(c.Org.Day(c.Now())), Required: true, Half: true},
			{Name: "resumes_on", Kind: ui.Date, Label: c.T("Resumes on"), Required: true, Half: true},
		}}
	}), withInput(till.Pause))
	t.form("/:item/change", actor.Desk, func(c *ui.Context, tx *postgres.Tx, _ person) (ui.Form, error) {
		plans, err := productField(c, tx, product.Membership)
		return ui.Form{Submit: c.T("Change plan"), Confirm: irreversible(c), Fields: []ui.Field{
			plans, {Name: "at_renewal", Kind: ui.Checkbox, Label: c.T("Only from the next renewal")},
		}}, err
	}, withInput(till.ChangePlan))
	t.form("/:item/cancel", actor.Desk, plainly(func(c *ui.Context) ui.Form {
		return ui.Form{Submit: c.T("End the membership"), Danger: true, Confirm: irreversible(c), Fields: []ui.Field{
			{Name: "immediately", Kind: ui.Checkbox, Label: c.T("At once"), Hint: c.T("Otherwise it ends with its period.")},
		}}
	}), withInput(till.CancelMembership))
	t.button("/:item/resume", actor.Desk, onItem(till.Resume))
	t.button("/:item/renew", actor.Desk, onItem(till.Renew))

	t.form("/passes/new", actor.Desk, func(c *ui.Context, tx *postgres.Tx, _ person) (ui.Form, error) {
		passes, err := productField(c, tx, product.Pass)
		usual := c.T("Leave empty for the usual.")
		return ui.Form{Submit: c.T("Grant a pass"), Fields: []ui.Field{
			passes,
			{Name: "credits_total", Kind: ui.Number, Label: c.T("Credits"), Hint: usual, Half: true},
			{Name: "expires_on", Kind: ui.Date, Label: c.T("Expires"), Hint: usual, Half: true},
		}}, err
	}, func(c *ui.Context, tx *postgres.Tx, who person, _ uuid.UUID) error {
		kind, err := product.OnSale(tx, c.UUID("product_id"), product.Pass)
		if err != nil {
			return err
		}
		return ui.ErrorOf(pass.Grant(tx, who.ID, kind, ui.Bind[pass.Terms](c), nil))
	})
	t.form("/passes/:item/extend", actor.Desk, plainly(func(c *ui.Context) ui.Form {
		return ui.Form{Submit: c.T("Extend"), Fields: []ui.Field{{Name: "days", Kind: ui.Number, Label: c.T("Days"), Required: true, Focus: true}}}
	}), func(c *ui.Context, tx *postgres.Tx, _ person, id uuid.UUID) error {
		return pass.Extend(tx, id, c.Int("days"))
	})
	t.button("/passes/:item/revoke", actor.Managers, onItem(pass.Revoke))
}

func productField(c *ui.Context, tx *postgres.Tx, kinds ...product.Kind) (ui.Field, error) {
	products, err := postgres.All[product.Product](tx.Where("active AND kind IN ?", kinds).Order("name"))
	field := ui.Field{Name: "product_id", Kind: ui.Select, Label: c.T("Product"), Required: true, Hint: ui.When(len(products) == 0, c.T("Add products in the settings first."))}
	for _, p := range products {
		field.Options = append(field.Options, ui.Option{Value: p.ID.String(), Label: ui.Join(p.Name, c.Money(p.Price))})
	}
	return field, err
}

func billingFields(c *ui.Context, collection membership.Collection, renews bool) []ui.Field {
	return []ui.Field{
		{Name: "collection", Label: c.T("Paid with"), Value: string(collection),
			Options: ui.Words(c, membership.ByInvoice, membership.Automatic, membership.ByWallet, membership.Free)},
		{Name: "auto_renew", Kind: ui.Checkbox, Label: c.T("Renews automatically"), Value: strconv.FormatBool(renews)},
	}
}

// rulesOf sums up what a product allows.
func rulesOf(c *ui.Context, p *product.Product) string {
	rules := []string{strings.Join(p.Tags, ", "), ui.When(p.ShareFamily, c.T("Shared with family")), ui.When(p.ShareGuests, c.T("Shared with guests"))}
	if p.MaxPauseDays != nil {
		rules = append(rules, c.T("Pauses of up to %d days", *p.MaxPauseDays))
	}
	if p.MaxExtensionDays != nil {
		rules = append(rules, c.T("Extensions of up to %d days", *p.MaxExtensionDays))
	}
	return ui.Join(rules...)
}

func entitlements(c *ui.Context, tx *postgres.Tx, who person) ([]ui.Block, error) {
	all, productsErr := postgres.All[product.Product](tx.DB)
	products := map[uuid.UUID]ui.Cell{}
	for i := range all {
		products[all[i].ID] = ui.Cell{Text: all[i].Name, Sub: rulesOf(c, &all[i])}
	}
	here := at(who, "/memberships")

	memberships, next, membershipsErr := pageOf[membership.Membership](c, of(tx, who), "skip")
	plans := ui.Table{
		Columns: []string{c.T("Product"), c.T("Status"), c.T("Until"), c.T("Amount"), ""},
		Next:    next, Empty: c.T("No membership yet. Start one, and it renews by itself."),
	}
	for _, m := range memberships {
		row, running, status := here.item(m.ID), m.Status != membership.Cancelled, ui.Status(c, m.Status)
		for _, pause := range m.Pauses {
			status.Sub = ui.Join(status.Sub, c.T("Pause")+" "+c.Day(pause.StartsOn)+" – "+c.Day(pause.ResumesOn))
		}
		pausing := slices.ContainsFunc(m.Pauses, func(p membership.Pause) bool { return p.ResumesOn > c.Org.Day(tx.Now) })
		until := ui.Cell{Text: cmp.Or(c.Day(m.EndedAt), c.Day(m.RenewsOn)), Sub: ui.When(running && m.AutoRenew, ui.Join(c.T("Renews automatically"), products[postgres.IDOf(m.NextProductID)].Text))}
		plans.Add(products[m.ProductID], status, until, ui.Cell{Text: c.Money(m.Price), Sub: c.Word(m.Collection)}, ui.Do(
			row.post(c.T("Collect now"), "/renew", irreversible(c), m.Status == membership.PastDue || m.Status == membership.Suspended),
			row.post(c.T("Resume"), "/resume", "", running && pausing),
			row.link(c.T("Pause"), "/pause", m.Status == membership.Active),
			row.link(c.T("Change plan"), "/change", running),
			row.link(c.T("Edit"), "/edit", running),
			row.link(c.T("End"), "/cancel", running),
		))
	}

	passes, next, err := pageOf[pass.Pass](c, of(tx, who), "passes")
	cards := ui.Table{
		Columns: []string{c.T("Product"), c.T("Status"), c.T("Credits"), c.T("Expires"), ""},
		Next:    next, Empty: c.T("No pass yet. Sell one under Orders, or grant one here."),
	}
	for _, p := range passes {
		row := at(who, "/memberships/passes").item(p.ID)
		status := ui.Status(c, p.Status)
		if p.Status == pass.Active && p.CreditsLeft == 0 {
			status = ui.Status(c, "used_up")
		}
		cards.Add(products[p.ProductID], status, ui.Text(c.T("%d of %d left", p.CreditsLeft, p.CreditsTotal)), ui.Text(c.Day(p.ExpiresOn)), ui.Do(
			row.link(c.T("Extend"), "/extend", p.Status != pass.Revoked && p.ExpiresOn != ""),
			row.post(c.T("Revoke"), "/revoke", irreversible(c), p.Status == pass.Active && p.CreditsLeft > 0 && c.Is(actor.Managers)),
		))
	}
	return []ui.Block{
		ui.Section(c.T("Memberships"), plans, here.link(c.T("Start a membership"), "/new", true)),
		ui.Section(c.T("Passes"), cards, here.link(c.T("Grant a pass"), "/passes/new", true)),
	}, fault.First(productsErr, membershipsErr, err)
}
