package customers

import (
	"strconv"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/product"
)

func registerMemberships(site *ui.Site) {
	t := tab{site: site, path: "/memberships"}
	t.show(parts(membershipsCard, passesCard))
	t.action("/new", actor.Desk, askMembership)
	t.action("/:item/edit", actor.Desk, askBilling)
	t.action("/:item/pause", actor.Desk, static(askPause))
	t.action("/:item/change", actor.Desk, askPlan)
	t.action("/:item/cancel", actor.Desk, static(askEnding))
	sales := site.App.Checkout
	t.previewedButton("/:item/resume", actor.Desk, "Resume", sales.Resume)
	t.previewedButton("/:item/renew", actor.Desk, "Collect now", sales.Collect)
	t.previewedButton("/:item/keep", actor.Desk, "Keep the membership", sales.KeepMembership)
	t.previewedButton("/:item/keep-plan", actor.Desk, "Keep the present plan", sales.KeepPlan)
}

// productChoice is the input of productField.
type productChoice struct {
	ProductID uuid.UUID `json:"product_id"`
}

func productField(c *ui.Context, tx *postgres.Tx, kinds ...product.Kind) (form.Field, error) {
	products, err := product.ForSale(kinds...).All(tx)
	if err != nil {
		return form.Field{}, err
	}
	field := form.Of(form.Select, "product_id").As("Product").Must()
	if len(products) == 0 {
		field.Hint = "Add products in the settings first."
	}
	for _, p := range products {
		label := ui.Join(p.Name, c.Money(p.Price), ui.Join(effects.PlanTerms(c, &p, true)...))
		field.Options = append(field.Options, ui.Option{Value: p.ID.String(), Label: label})
	}
	return field, nil
}

func billingFields(c *ui.Context, collection membership.Collection, renews bool) []form.Field {
	ways := ui.Words(c, membership.ByInvoice, membership.Automatic, membership.ByWallet, membership.Free)
	return []form.Field{
		form.Of(form.Select, "collection", ways...).As("Paid with").With(string(collection)),
		form.Of(form.Check, "auto_renew").As("Renews automatically").With(strconv.FormatBool(renews)),
	}
}

func ownPriceField() form.Field {
	return form.Of(form.Money, "price").As("Own price").Hinted("Leave empty for the plan's price.")
}

func askMembership(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (*ui.Form, error) {
	plan, err := productField(c, tx, product.Membership)
	if err != nil {
		return nil, err
	}
	type input struct {
		productChoice
		checkout.Subscription
	}
	fields := []form.Field{
		plan, ownPriceField().IfGiven(),
		form.Of(form.Date, "starts_on").As("From").With(string(c.Today())).Beside(),
		form.Of(form.Date, "paid_until").Hinted("Only if it was paid in another system.").Beside(),
	}
	f := &ui.Form{
		Submit: "Start a membership",
		Fields: append(fields, billingFields(c, membership.ByInvoice, true)...),
	}
	return effects.Form(c, f, func(tx *postgres.Tx, in input) error {
		return ui.ErrorOf(c.App.Checkout.Subscribe(tx, who.ID, in.ProductID, in.Subscription))
	}), nil
}

func askBilling(c *ui.Context, tx *postgres.Tx, _ *customer.Customer) (*ui.Form, error) {
	m, err := membership.Get(tx, c.ID("item"))
	if err != nil {
		return nil, err
	}
	c.Page.Title = c.T("Membership")
	payers, err := payerOptions(c, tx, m)
	if err != nil {
		return nil, err
	}
	payer := ui.When(m.PayerID != nil, m.Payer().String())
	f := &ui.Form{Edits: true, Fields: append(billingFields(c, m.Collection, m.AutoRenew),
		ownPriceField().With(ui.When(m.OwnPrice, c.Decimal(m.Price))),
		form.Of(form.Select, "payer_id", payers...).As("Payer").With(payer).OnlyIf(len(payers) > 1),
	)}
	type input struct {
		checkout.MembershipChanges
		Payer patch.Field[string] `json:"payer_id"`
	}
	return effects.With(c, f, m.ID, func(tx *postgres.Tx, id uuid.UUID, in input) error {
		// An empty field changes nothing for a member who has no price of their own, and may be on an earlier one.
		in.Price.Set = in.Price.Set && (m.OwnPrice || in.Price.Value != nil)
		if in.Payer.Set && in.Payer.Value != payer {
			chosen, _ := uuid.Parse(ui.When(ui.LabelOf(payers, in.Payer.Value) != "", in.Payer.Value))
			in.PayerID = patch.To(postgres.NullID(chosen))
		}
		return c.App.Checkout.UpdateMembership(tx, id, in.MembershipChanges)
	}), nil
}

// payerOptions offers the member, their guardians, and whoever pays now.
func payerOptions(c *ui.Context, tx *postgres.Tx, m *membership.Membership) ([]ui.Option, error) {
	others, err := membership.PossiblePayers(m).All(tx)
	if err != nil {
		return nil, err
	}
	options := []ui.Option{{Label: c.T("The member")}}
	for _, other := range others {
		options = append(options, ui.Option{Value: other.ID.String(), Label: other.DisplayName()})
	}
	return options, nil
}

func askPause(c *ui.Context, _ *customer.Customer) *ui.Form {
	f := &ui.Form{Submit: "Pause", Fields: []form.Field{
		form.Of(form.Date, "starts_on").As("From").With(string(c.Today())).Must().Beside(),
		form.Of(form.Date, "resumes_on").Must().Beside(),
	}}
	return effects.With(c, f, c.ID("item"), c.App.Checkout.Pause)
}

func askPlan(c *ui.Context, tx *postgres.Tx, _ *customer.Customer) (*ui.Form, error) {
	m, err := membership.Get(tx, c.ID("item"))
	if err != nil {
		return nil, err
	}
	plan, err := productField(c, tx, product.Membership)
	if err != nil {
		return nil, err
	}
	plan.Options = ui.Without(plan.Options, m.ProductID)
	f := &ui.Form{
		Submit: "Change plan", Confirm: ui.Irreversible,
		Fields: []form.Field{
			plan, ownPriceField().IfGiven(), form.Of(form.Check, "at_renewal").As("Only from the next renewal"),
		},
	}
	return effects.With(c, f, m.ID, c.App.Checkout.ChangePlan), nil
}

func askEnding(c *ui.Context, _ *customer.Customer) *ui.Form {
	atOnce := form.Of(form.Check, "immediately").As("At once").Hinted("Otherwise it ends with its period.")
	waive := form.Of(form.Check, "waive_terms").As("Waive the minimum term and the notice period")
	f := &ui.Form{
		Submit: "End the membership", Danger: true, Confirm: ui.Irreversible, Fields: []form.Field{waive, atOnce},
	}
	return effects.With(c, f, c.ID("item"), c.App.Checkout.CancelMembership)
}

// productCells names each product, over what it allows.
func productCells(c *ui.Context, tx *postgres.Tx, kind product.Kind) (map[uuid.UUID]ui.Cell, error) {
	products, err := product.OfKind(kind).All(tx)
	if err != nil {
		return nil, err
	}
	cells := map[uuid.UUID]ui.Cell{}
	for _, p := range products {
		rules := []string{
			strings.Join(p.Tags, ", "),
			ui.When(p.ShareFamily, c.T("Shared with family")),
			ui.When(p.ShareGuests, c.T("Shared with guests")),
		}
		if p.MaxPauseDays != nil {
			rules = append(rules, c.T("Pauses of up to %d days", *p.MaxPauseDays))
		}
		if p.MaxExtensionDays != nil {
			rules = append(rules, c.T("Extensions of up to %d days", *p.MaxExtensionDays))
		}
		cells[p.ID] = ui.Cell{Text: p.Name, Sub: ui.Join(rules...)}
	}
	return cells, nil
}

func membershipsCard(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
	plans, err := productCells(c, tx, product.Membership)
	if err != nil {
		return nil, err
	}
	memberships, pager, err := rowsOf[membership.Membership](c, tx, who, "skip")
	if err != nil {
		return nil, err
	}
	here := at(who, "/memberships")
	table := ui.Table{
		Columns: []string{"Product", "Status", "Until", "Amount", ""},
		Pager:   pager, Empty: "No membership yet. Start one, and it renews by itself.",
	}
	for i := range memberships {
		m := &memberships[i]
		status := ui.Status(c, m.Status)
		for _, pause := range m.Pauses {
			status.Sub = ui.Join(status.Sub,
				c.T("Pause")+" "+c.Day(pause.StartsOn)+" – "+c.Day(pause.ResumesOn.AddDays(-1)))
		}
		until := ui.Text(c.Day(m.EndedAt))
		if m.Status != membership.Cancelled {
			if until.Text, err = effects.Outlook(c, tx, m); err != nil {
				return nil, err
			}
			terms, err := effects.Terms(c, tx, m)
			if err != nil {
				return nil, err
			}
			until.Sub = ui.Lines(ui.When(!m.Ending(), c.T("Renews automatically")), ui.Lines(terms...))
		}
		payer, err := effects.PaidBy(c, tx, m)
		if err != nil {
			return nil, err
		}
		terms := ui.Join(ui.When(m.OwnPrice, c.T("Own price")), c.Word(m.Collection), payer)
		price := ui.Cell{Text: c.Money(m.Price), Sub: terms}
		table.Add(plans[m.ProductID], status, until, price, membershipActions(c, here.Row(m.ID), m))
	}
	return ui.Section(c.T("Memberships"), table, here.Link(c.T("Start a membership"), "/new")), nil
}

func membershipActions(c *ui.Context, row ui.Path, m *membership.Membership) ui.Cell {
	if m.Status == membership.Cancelled {
		return ui.Do()
	}
	owing := m.Status == membership.PastDue || m.Status == membership.Suspended
	return ui.Do(
		row.Previewing(c.T("Collect now"), "/renew").If(owing),
		row.Button(c.T("Keep the membership"), "/keep").If(m.Ending()),
		row.Previewing(c.T("Keep the present plan"), "/keep-plan").If(m.NextProductID != nil),
		row.Previewing(c.T("Resume"), "/resume").If(len(m.ComingPauses(c.Today())) > 0),
		row.Link(c.T("Pause"), "/pause").If(m.Status == membership.Active),
		row.Link(c.T("Change plan"), "/change"),
		row.Link(c.T("Edit"), "/edit"),
		row.Link(c.T("End"), "/cancel"),
	)
}
