package portal

import (
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

// waitingCard lists what the family is waiting for, and offers the lists of the full classes. Without either it is nil.
func waitingCard(
	c *ui.Context, tx *postgres.Tx, people []customer.Customer, names ui.Names, full []catalog.Class,
) (ui.Block, error) {
	entries, err := booking.WaitingOf(idsOf(people)).All(tx)
	if err != nil || len(entries)+len(full) == 0 {
		return nil, err
	}
	card := ui.Card{Title: c.T("Waiting list")}
	var list ui.List
	for i := range entries {
		item, err := waitingItem(c, tx, names, &entries[i])
		if err != nil {
			return nil, err
		}
		list.Items = append(list.Items, item)
	}
	if len(entries) > 0 {
		card.Blocks = append(card.Blocks, list)
	}
	if people[0].Preferences.Refuses(customer.AppointmentUpdates) {
		card.Text = c.T("You have switched off messages about bookings, so look here to see whether you have a place.")
	}
	full = slices.DeleteFunc(full, func(class catalog.Class) bool {
		waits := func(e booking.WaitingEntry) bool { return e.ClassID == class.ID }
		return len(people) == 1 && slices.ContainsFunc(entries, waits)
	})
	if len(full) == 0 {
		return card, nil
	}
	chargeCard, err := effects.CardField(tx, c.Actor.ID)
	if err != nil {
		return nil, err
	}
	f := &ui.Form{ID: "wait", Limit: purchases(c), Folded: len(entries) > 0, Fields: []form.Field{
		classField(c, names, full, nil).As("Full class"), attendeeField(people), chargeCard,
	}}
	card.Blocks = append(card.Blocks, effects.Waiting(c, f,
		func(tx *postgres.Tx, in waitingInput) (*booking.WaitingEntry, error) {
			wish := checkout.Wish{ClassID: in.ClassID, PayerID: &c.Actor.ID, ChargeCard: in.ChargeCard}
			return checkout.JoinWaitingList(tx, in.CustomerID, wish)
		}))
	return card, nil
}

type waitingInput struct {
	ClassID    uuid.UUID `json:"class_id"`
	CustomerID uuid.UUID `json:"customer_id"`
	ChargeCard bool      `json:"charge_card"`
}

func waitingItem(c *ui.Context, tx *postgres.Tx, names ui.Names, e *booking.WaitingEntry) (ui.Item, error) {
	class, err := catalog.GetClass(tx, e.ClassID)
	if err != nil {
		return ui.Item{}, err
	}
	position, err := e.Position(tx)
	if err != nil {
		return ui.Item{}, err
	}
	prospect, err := effects.Prospect(c, tx, e)
	if err != nil {
		return ui.Item{}, err
	}
	leave := ui.Button("Leave the list", e.ID, booking.Withdraw).Asking("Give up this turn on the waiting list?")
	leave.Done = ui.Key("The name is off the waiting list.")
	return ui.Item{
		Title:  ui.Join(names[class.ServiceID], ui.When(e.CustomerID != c.Actor.ID, names[e.CustomerID])),
		Detail: ui.Lines(ui.Join(c.When(class.StartsAt), names.Of(class.OutletID)), prospect),
		Aside:  effects.Line(c.T("Position"), c.Number(position)),
		Forms:  ui.Forms{leave},
	}, nil
}
