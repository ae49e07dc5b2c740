package settings

import (
	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/booking"
)

func showBookingRules(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	settings, err := booking.CurrentSettings(tx)
	if err != nil {
		return nil, err
	}
	payments, err := billing.Current(tx)
	if err != nil {
		return nil, err
	}
	card := func(id, title, text string, fields ...form.Field) ui.Card {
		f := &ui.Form{ID: id, Record: settings, Fields: fields, Edits: true, Do: ui.Transact(booking.Configure)}
		return ui.Card{Title: title, Text: text, Narrow: true, Blocks: []ui.Block{f}}
	}
	rules := card("rules", c.T("Rules"),
		c.T("Fees are for bookings on a membership. The wallet pays if it can, and otherwise an invoice is sent."),
		form.Of(form.Money, "late_cancellation_fee").As("Fee for a late cancellation").Must().Beside().
			Noted(effects.Line(c.T("Free cancellation until (hours before)"), c.Number(payments.CancellationHours))),
		form.Of(form.Money, "no_show_fee").As("Fee for a no-show").Must().Beside(),
		form.Of(form.Check, "waiver_required").As("The current waiver has to be accepted before booking"))
	rules.Actions = []ui.Action{{Label: c.T("Billing"), URL: settingsURL + "/billing"}}
	return []ui.Block{
		card("messages", c.T("Messages"), c.T("Imported bookings get none. Each customer can switch them off."),
			form.Of(form.Check, "messages").As("Tell customers when a booking is made, changed or cancelled"),
			number("reminder_hours", "Reminder (hours before)").Must().Hinted("0 means no reminder.")),
		card("waiting", c.T("Waiting list"), c.T("A freed place goes to the first in line who can pay for it."),
			form.Of(form.Check, "waiting_list").As("Customers can wait for a place in a full class"),
			number("waiting_cutoff_hours", "The list closes (hours before)").Must()),
		rules,
	}, nil
}
