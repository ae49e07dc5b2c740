package customers

import (
	"cmp"

	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

func registerLogin(site *ui.Site) {
	tab{site: site}.action("/detach-login", actor.Desk, static(func(c *ui.Context, who *customer.Customer) *ui.Form {
		f := &ui.Form{Submit: "Detach the login", Danger: true, Done: "The login is detached."}
		return ui.Previewed(f, func(tx *postgres.Tx, _ ui.None) (ui.Effects, error) {
			detached, err := customer.DetachLogin(tx, who.ID)
			if err != nil {
				return nil, err
			}
			return ui.Effects{
				effects.Line(c.T("Logged out on all devices"), detached.DisplayName()),
				c.T("The record keeps its bookings, wallet and notes."),
				effects.Line(c.T("A code to this address opens the record"),
					cmp.Or(ui.Join(detached.Email, detached.Phone), "–")),
			}, nil
		})
	}))
}

// loginCard shows who logs in to a record.
func loginCard(c *ui.Context, tx *postgres.Tx, who *customer.Customer) (ui.Block, error) {
	if who.AccountID == nil {
		return ui.Stack{}, nil
	}
	l, err := customer.LoginOf(tx, who)
	if err != nil {
		return nil, err
	}
	status := ui.Activity(c, true)
	if l.Held() {
		status = ui.Cell{Text: c.T("Waits for a code"), Tone: ui.Warn}
	}
	known := l.Addresses()
	facts := ui.Facts{{Label: c.T("Status"), Cell: status}}
	for _, medium := range contact.Media {
		address, verifiedAt := known.Get(medium)
		cell := ui.Cell{
			Text: address.Value, Sub: ui.When(address.Value != "" && verifiedAt == nil, c.T("not yet confirmed")),
		}
		if until := l.OldPhoneUntil(); until != nil && medium == contact.Phone {
			cell.Sub = c.T("The old number counts until %s.", c.Time(*until))
		}
		facts = append(facts, ui.Fact{Label: c.Word(medium), Cell: cell})
	}
	var claimants []string
	for _, address := range l.Claimants() {
		claimants = append(claimants, address.Value)
	}
	facts = append(facts, ui.Is(c.T("A code to this address opens the record"), ui.Join(claimants...)))
	return ui.Section(c.T("Login"), facts, at(who, "").Link(c.T("Detach the login"), "/detach-login")), nil
}

// loginHint tells staff what a change of address does to a record's login.
func loginHint(field form.Field, who *customer.Customer) form.Field {
	if who.AccountID == nil {
		return field
	}
	return field.Hinted("If you replace it, the old one no longer logs in here. The new one does, after a code.")
}
