package portal

import (
	"cmp"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/panel"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/billing"
	"github.com/kith-crm/kith/internal/checkout"
	"github.com/kith-crm/kith/internal/fault"
	"github.com/kith-crm/kith/internal/giftcard"
	"github.com/kith-crm/kith/internal/invoice"
	"github.com/kith-crm/kith/internal/membership"
	"github.com/kith-crm/kith/internal/money"
	"github.com/kith-crm/kith/internal/pass"
	"github.com/kith-crm/kith/internal/payment"
	"github.com/kith-crm/kith/internal/postgres"
	"github.com/kith-crm/kith/internal/product"
	"github.com/kith-crm/kith/internal/wallet"
)

const pageSize = 50

// history lists a page of the customer's rows of one table, newest first, with a link to the older ones.
func history[R any](v *panel.Visit, tx *postgres.Tx, title, empty string, show func(*R) panel.Item) (panel.Section, error) {
	rows, total, err := money.OfCustomer[R](tx, tx.Actor.ID, money.Page{Limit: pageSize, Skip: v.Skip()})
	s := panel.Section{Title: v.T(title), Items: &panel.List{Empty: v.T(empty)}, Links: v.Pages(pageSize, int64(v.Skip()+pageSize) < total)}
	for i := range rows {
		s.Items.Items = append(s.Items.Items, show(&rows[i]))
	}
	return s, err
}

func figures(v *panel.Visit, summary wallet.Summary) []panel.Fact {
	return []panel.Fact{
		{Label: v.T("Balance"), Value: v.Money(summary.Balance)}, {Label: v.T("Credits"), Value: v.Number(summary.Credits)},
	}
}

func showWallet(v *panel.Visit, tx *postgres.Tx) ([]panel.Section, error) {
	summary, summaryErr := wallet.SummaryOf(tx, tx.Actor.ID)
	entries, err := history(v, tx, "Transactions", "Top up at the front desk, or redeem a gift card.", func(t *wallet.Transaction) panel.Item {
		return panel.Item{Title: v.Word(t.Reason), Detail: v.Time(t.CreatedAt), Aside: v.Money(t.Amount)}
	})
	redeem := &panel.Form{
		ID: "redeem", Submit: "Redeem a gift card", Folded: true, Limit: purchases(v), Fields: []form.Field{form.Of(form.Text, "gift_card_code").As("Code").Must()},
		Do: panel.Transact(func(tx *postgres.Tx, r giftcard.Redemption) error { return giftcard.Redeem(tx, tx.Actor.ID, r) }),
	}
	return panel.Cards(panel.Section{Figures: figures(v, summary), Forms: panel.One(redeem)}, entries), fault.First(summaryErr, err)
}

func showReceipts(v *panel.Visit, tx *postgres.Tx) ([]panel.Section, error) {
	s, err := history(v, tx, "Invoices and receipts", "Your first purchase will show here.", func(i *invoice.Invoice) panel.Item {
		return panel.Item{
			Title: v.Word(i.Kind) + " " + i.Number, Detail: v.Day(i.IssuedOn), Aside: v.Money(i.Total), URL: i.Link(tx, ""),
		}
	})
	payments, paymentsErr := history(v, tx, "Payments", "Your first purchase will show here.", func(p *payment.Payment) panel.Item {
		method := v.Word(p.Method)
		if p.Method == payment.Provider {
			method = v.T("Online payment")
		}
		return panel.Item{Title: method, Detail: v.Time(p.CreatedAt) + " · " + v.Word(p.Status), Aside: v.Money(p.Amount)}
	})
	return panel.Cards(s, payments), fault.First(err, paymentsErr)
}

func showMemberships(v *panel.Visit, tx *postgres.Tx) ([]panel.Section, error) {
	products, productsErr := postgres.All[product.Product](tx.Order("price"))
	names, plans := map[uuid.UUID]string{}, []ui.Option{}
	for _, p := range products {
		names[p.ID] = p.Name
		if p.Active && p.Kind == product.Membership && !p.RequiresDeliveryAddress {
			plans = append(plans, ui.Option{Value: p.ID.String(), Label: panel.Join(p.Name, v.Money(p.Price), v.Every(p.Interval))})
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
				return panel.Failure(v.App.Checkout.Subscribe(tx, tx.Actor.ID, c.ProductID, checkout.Subscription{}))
			}),
		})
	}
	passes, err := history(v, tx, "Passes", "You can buy a pass at the front desk.", func(p *pass.Pass) panel.Item {
		item := panel.Item{Title: names[p.ProductID], Detail: v.Word(p.Status), Aside: v.Number(p.CreditsLeft) + " / " + v.Number(p.CreditsTotal)}
		if p.Status == pass.Active && p.ExpiresOn != "" {
			item.Detail = v.T("Valid until %s", v.Day(p.ExpiresOn))
		}
		return item
	})
	return panel.Cards(memberships, passes), fault.First(productsErr, membershipsErr, err)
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

func showPaymentMethods(v *panel.Visit, tx *postgres.Tx) ([]panel.Section, error) {
	me := tx.Actor.ID
	settings, err := billing.Current(tx)
	if err != nil {
		return nil, err
	}
	preferred, err := payment.DefaultMethod(tx, me)
	if err != nil && !fault.Has(err, fault.NotFound) {
		return nil, err
	}
	methods, err := postgres.All[payment.SavedMethod](tx.Where("customer_id = ? AND status <> ?", me, payment.BeingSetUp).Order("id DESC"))
	s := panel.Section{Items: &panel.List{Empty: v.T("Please pay at the front desk or by invoice.")}}
	for _, m := range methods {
		item := panel.Item{Title: strings.ToUpper(strings.ReplaceAll(cmp.Or(m.Brand, m.Type), "_", " ")), Detail: m.Expires}
		if m.Last4 != "" {
			item.Title += " •••• " + m.Last4
		}
		switch {
		case m.Status == payment.Declined:
			item.Aside = v.T("Failed")
		case preferred != nil && preferred.ID == m.ID:
			item.Aside = v.T("Default")
		default:
			item.Forms = panel.One(panel.Button("Make default", m.ID, checkout.ChooseMethod))
		}
		item.Forms = append(item.Forms, panel.Button("Remove", m.ID, payment.RemoveMethod).Asking("Remove this? It cannot be undone."))
		s.Items.Items = append(s.Items.Items, item)
	}
	if settings.HasStripe() {
		s.Items.Empty = v.T("Add a payment method, and your membership pays itself.")
		s.Forms = panel.One(&panel.Form{ID: "add", Submit: "Add", Limit: purchases(v), Do: func(s *panel.Submission) error {
			page, err := v.App.Checkout.BeginHostedSetUp(s.Context(), me, v.App.Config.BaseURL+prefix+"/payment")
			v.Result = panel.Cards(panel.Section{Text: v.T("You enter your details at Stripe, our payment provider. We never see them."), Links: []panel.Link{{Text: v.T("Continue to Stripe"), URL: page, Primary: true}}})
			return err
		}})
	}
	return panel.Cards(s), err
}

// finishSetUp fetches the method that a customer has just saved at Stripe, ahead of Stripe's webhook.
func finishSetUp(v *panel.Visit) error {
	id, err := uuid.Parse(v.Query("saved"))
	if err != nil {
		return nil //nolint:nilerr // most visits do not come from Stripe
	}
	if _, err := v.App.Checkout.FinishSetUp(v.Context(), id); !fault.Has(err, fault.NotFound) {
		return err
	}
	return nil
}
