package portal

import (
	"cmp"
	"strings"

	"github.com/kith-crm/kith/api/web/panel"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/payment"
)

func methodName(m *payment.SavedMethod) string {
	return strings.ToUpper(strings.ReplaceAll(cmp.Or(m.Brand, m.Type), "_", " ")) + ui.When(m.Last4 != "", " •••• "+m.Last4)
}

func methodSection(v *panel.Visit, tx *postgres.Tx) (panel.Section, error) {
	me := tx.Actor.ID
	settings, err := billing.Current(tx)
	if err != nil {
		return panel.Section{}, err
	}
	preferred, err := payment.DefaultMethod(tx, me)
	if err != nil && !fault.Has(err, fault.NotFound) {
		return panel.Section{}, err
	}
	methods, err := postgres.All[payment.SavedMethod](tx.Where("customer_id = ? AND status <> ?", me, payment.BeingSetUp).Order("id DESC"))
	s := panel.Section{Title: v.T("Saved payment methods"), Items: &panel.List{Empty: v.T("No card can be saved here. You can also pay at the front desk or by invoice.")}}
	for _, m := range methods {
		item := panel.Item{Title: methodName(&m), Detail: m.Expires}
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
			page, err := v.App.Checkout.BeginHostedSetUp(s.Context(), me, v.App.Config.BaseURL+checkout.PortalPath)
			v.Result = toStripe(v, v.T("You enter your details at Stripe, our payment provider. We never see them."), page)
			return err
		}})
	}
	return s, err
}
