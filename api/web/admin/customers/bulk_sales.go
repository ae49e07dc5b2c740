package customers

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/marketing/bulk"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/product"
)

// salesForm starts a bulk action on memberships and passes, after its preview.
func salesForm[T any](
	f *ui.Form, draft func(T) bulk.Draft, describe func(bulk.Preview) ui.Effects,
) *ui.Form {
	f.Confirm = ui.Irreversible
	f.Preview = ui.Question(func(tx *postgres.Tx, in T) (ui.Effects, error) {
		preview, err := bulk.PreviewOf(tx, draft(in))
		if err != nil {
			return nil, err
		}
		return describe(preview), nil
	})
	f.Do = ui.Create(func(tx *postgres.Tx, in T) (uuid.UUID, error) { return requestBulk(tx, draft(in)) }, bulkURL)
	return f
}

func priceChangeForm(c *ui.Context, tx *postgres.Tx, filter directory.Filter) (*ui.Form, error) {
	plans, err := product.OfKind(product.Membership).All(tx)
	if err != nil {
		return nil, err
	}
	plan := form.Of(form.Select, "product_id").As("Plan").Must()
	for _, p := range plans {
		plan.Options = append(plan.Options, ui.Option{Value: p.ID.String(), Label: ui.Join(p.Name, c.Money(p.Price))})
	}
	f := &ui.Form{Submit: "Change a plan's price", Fields: []form.Field{
		plan,
		form.Of(form.Money, "price").As("New price").Must().Beside(),
		form.Of(form.Date, "from").Hinted("Each member pays it from their first renewal on or after this day.").Must().
			Beside(),
		form.Of(form.Check, "for_new_members").As("New members pay it from now on").With("true"),
	}}
	return salesForm(f, func(change checkout.PriceChange) bulk.Draft {
		return bulk.Draft{Action: bulk.PriceChange, Filters: filter, PriceChange: &change}
	}, func(preview bulk.Preview) ui.Effects {
		p := preview.PriceChange
		return ui.Effects{
			effects.Line(c.T("Memberships that get the price and a notice"), c.Number(p.Memberships)),
			effects.Line(c.T("Of those, within their minimum term"), c.Number(p.InTerm)),
			effects.Line(c.T("Together per period"), c.Money(p.Before)+" → "+c.Money(p.After)),
			effects.Line(c.T("Memberships that keep their own price"), c.Number(p.OwnPrice)),
		}
	}), nil
}

func closureForm(c *ui.Context, filter directory.Filter) *ui.Form {
	f := &ui.Form{Submit: "Make up for a closure", Fields: []form.Field{
		form.Of(form.Date, "starts_on").As("First closed day").Must().Beside(),
		form.Of(form.Date, "resumes_on").As("Open again on").Must().Beside(),
	}}
	return salesForm(f, func(closure checkout.Closure) bulk.Draft {
		return bulk.Draft{Action: bulk.Closure, Filters: filter, Closure: &closure}
	}, func(preview bulk.Preview) ui.Effects {
		p := preview.Closure
		return ui.Effects{
			effects.Line(c.T("Closed for"), c.T("%d days", p.Days)),
			effects.Line(c.T("Memberships that are paused"), c.Number(p.Memberships)),
			effects.Line(c.T("Passes that are extended"), c.Number(p.Passes)),
			effects.Line(c.T("Members' bookings that are cancelled"), c.Number(p.Cancelled)),
			effects.Line(c.T("Other bookings in those days, which stay"), c.Number(p.OtherBookings)),
			c.T("No message is sent."),
		}
	})
}
