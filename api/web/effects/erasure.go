package effects

import (
	"errors"
	"slices"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/erasure"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/invoice"
	"github.com/kith-crm/kith/internal/sales/wallet"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

// Erase requests an erasure, and says who and what goes with it.
func Erase(c *ui.Context, tx *postgres.Tx, r erasure.Request) (*erasure.Erasure, ui.Effects, error) {
	people, err := erasure.Reach(tx, r.CustomerID)
	if err != nil {
		return nil, nil, err
	}
	var lines ui.Effects
	for i := range people {
		name := people[i].DisplayName()
		holdings, err := wallet.SummaryOf(tx, people[i].ID)
		if err != nil {
			return nil, nil, err
		}
		lines = append(lines, Line(c.T("Erased"), name))
		lost := ui.Join(
			ui.When(holdings.Balance != 0, c.Money(holdings.Balance)),
			ui.When(holdings.Credits > 0, c.T("%d credits", holdings.Credits)),
		)
		if lost != "" {
			lines = append(lines, Line(c.T("Forfeited"), name, lost))
		}
		archived, err := invoice.ToArchive(tx, people[i].ID)
		if err != nil {
			return nil, nil, err
		}
		if n := len(archived); n > 0 {
			until := c.T("Kept until") + " " + c.Day(archived[n-1].Until)
			lines = append(lines, Line(c.T("Invoice archive"), c.T("%d invoices", n), until))
		}
	}
	var e *erasure.Erasure
	ended, err := Of(c, tx, func() (err error) {
		e, err = c.App.Erasures.Request(tx, r)
		return err
	})
	if blocked, is := errors.AsType[*erasure.BlockedError](err); is {
		return nil, nil, fault.New(fault.Blocked, "%s", explainBlock(c, tx, people, blocked))
	}
	return e, append(lines, ended...), err
}

// explainBlock names whose booking, invoice or payment stands in the way, and the first such booking or invoice.
func explainBlock(c *ui.Context, tx *postgres.Tx, people []customer.Customer, blocked *erasure.BlockedError) string {
	i := slices.IndexFunc(people, func(person customer.Customer) bool { return person.ID == blocked.CustomerID })
	if i < 0 {
		return c.Explain(blocked)
	}
	parts := []string{c.Explain(blocked), people[i].DisplayName()}
	// The refusal stands without these details, so a failure to read them is no error.
	services, _ := ui.NamesOf(tx, catalog.ServiceList)
	next, _ := booking.BookedAfter(blocked.CustomerID, tx.Now).First(tx, 1)
	if len(next) > 0 && errors.Is(blocked, booking.ErrUpcoming) {
		parts = append(parts, services.Of(next[0].ServiceID), c.When(next[0].StartsAt))
	}
	owed, _ := invoice.OpenOf(blocked.CustomerID).First(tx, 1)
	if len(owed) > 0 && errors.Is(blocked, invoice.ErrOpen) {
		parts = append(parts, owed[0].Number, c.Money(owed[0].Total))
	}
	return ui.Join(parts...)
}

// NotRestored says in English what a restore does not bring back.
var NotRestored = ui.Key("A restore brings back everything but the picture, the devices and running automations.")
