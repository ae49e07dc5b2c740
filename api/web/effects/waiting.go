package effects

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/checkout"
)

// Waiting gives a form the operation that puts someone on a waiting list, and returns the form.
func Waiting[T any](c *ui.Context, f *ui.Form, join func(*postgres.Tx, T) (*booking.WaitingEntry, error)) *ui.Form {
	f.Submit, f.Done = ui.Key("Join the waiting list"), ui.Key("The name is on the waiting list.")
	return ui.Previewed(f, func(tx *postgres.Tx, input T) (ui.Effects, error) {
		e, err := join(tx, input)
		if err != nil {
			return nil, err
		}
		position, err := e.Position(tx)
		if err != nil {
			return nil, err
		}
		prospect, err := Prospect(c, tx, e)
		return ui.Effects{
			Line(c.T("Position"), c.Number(position)),
			c.T("A place that comes free by %s is booked without asking again.", c.When(e.ClosesAt)),
			prospect,
		}, err
	})
}

// Prospect says what would pay if a place came free now, or why the entry would be passed over.
func Prospect(c *ui.Context, tx *postgres.Tx, e *booking.WaitingEntry) (string, error) {
	p, err := checkout.ProspectOf(tx, e)
	if err != nil {
		return "", err
	}
	if !p.Allowed {
		return Line(c.T("Would be passed over"), c.Reason(p.Reason)), nil
	}
	return ui.Join(c.T("Only once there is a place"), costOf(c, p)), nil
}

func costOf(c *ui.Context, p checkout.Prospect) string {
	switch {
	case p.With == checkout.OnMembership:
		return c.T("Included in the membership.")
	case p.With == checkout.OnPass:
		return Line(c.T("Pass"), c.T("%d credits", 1))
	case p.Price == 0:
		return c.T("It costs nothing.")
	}
	return Line(c.T(paidFrom[p.Tender.Method]), c.Money(p.Price))
}

// CardField asks whether a saved method may pay for a place from a waiting list, if the payer has one.
func CardField(tx *postgres.Tx, payerID uuid.UUID) (form.Field, error) {
	saved, err := SavedMethods(tx, payerID)
	field := form.Of(form.Check, "charge_card").As("Charge the saved card if nothing else pays")
	return field.OnlyIf(len(saved) > 0), err
}
