package effects

import (
	"cmp"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/stripe"
)

func chargesIn(writes audit.Writes) (ids []uuid.UUID) {
	for _, row := range audit.RowsIn[payment.Payment](writes) {
		if row.Before == nil && row.After.Method == payment.Provider {
			ids = append(ids, row.After.ID)
		}
	}
	return ids
}

// follow waits for Stripe's answer about a form's charges. A decline is the form's refusal. If there is no outcome yet,
// the person is told so, and a customer goes on to the page that follows the payment.
func follow(c *ui.Context, charges []uuid.UUID) error {
	for _, id := range charges {
		p, err := c.App.Checkout.AwaitPayment(c.Context(), id)
		if err != nil {
			return err
		}
		switch {
		case p.Status.Open():
			c.Say(ui.Warn, Standing(c, p))
			return c.GoTo(ui.When(c.Actor.Role == actor.Customer, checkout.PortalPath))
		case p.Status != payment.Completed:
			reason := ui.When(p.Failure != "", Failure(c, p)+". ")
			return fault.New(fault.Conflict, "%s", reason+c.T("The payment was declined. Please pay in another way."))
		}
	}
	return nil
}

// Standing says what an open payment waits for.
func Standing(c *ui.Context, p *payment.Payment) string {
	switch {
	case !checkout.NeedsConfirmation(p):
		return c.T("The payment is under way.")
	case c.Actor.Role == actor.Customer:
		return c.T("Your bank asks you to confirm this payment.")
	}
	return c.T("The bank asks the customer to confirm this payment. They have been sent a link.")
}

var failures = map[string]string{
	"insufficient_funds":      ui.Key("Insufficient funds"),
	"expired_card":            ui.Key("The card has expired"),
	stripe.CodeAuthentication: ui.Key("Not confirmed to the bank"),
	"payment_method_removed":  ui.Key("The payment method was removed"),
	"provider_unavailable":    ui.Key("Stripe could not be reached"),
}

// Failure says why Stripe has refused a payment, if it has.
func Failure(c *ui.Context, p *payment.Payment) string {
	if p.Failure == "" {
		return ""
	}
	return c.T(cmp.Or(failures[p.Failure], ui.Key("Refused by the bank")))
}
