package effects

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/wallet"
)

var paidFrom = map[payment.Method]string{
	payment.Wallet:   ui.Key("From the wallet"),
	payment.GiftCard: ui.Key("From the gift card"),
	payment.Provider: ui.Key("Charged to the card"),
	payment.Cash:     ui.Key("Paid in cash"),
	payment.Bank:     ui.Key("Paid by bank or terminal"),
}

var refundedTo = map[payment.Method]string{
	payment.Wallet:   ui.Key("Back to the wallet"),
	payment.GiftCard: ui.Key("Back to the gift card"),
	payment.Provider: ui.Key("Back to the card"),
	payment.Cash:     ui.Key("To hand back in cash"),
	payment.Bank:     ui.Key("To pay back by bank"),
}

func (w *writer) money() error {
	c := w.c
	orders := audit.RowsIn[order.Order](w.writes)
	for _, row := range orders {
		o := row.After
		switch {
		case row.Before == nil && o.Total > 0:
			period := ui.When(o.MembershipID != nil, c.Day(o.PeriodFrom)+" – "+c.Day(o.PeriodTo))
			w.add(c.T("Order"), Item(o), period, c.Money(o.Total))
		case row.Before != nil && row.Before.Due() > 0 && o.Status == order.Cancelled:
			w.add(c.T("No longer owed"), Item(o), c.Money(row.Before.Due()))
		case row.Before != nil && o.WrittenOff > row.Before.WrittenOff:
			w.add(c.T("Written off"), Item(o), c.Money(o.WrittenOff-row.Before.WrittenOff))
		case row.Before != nil && o.WrittenOff < row.Before.WrittenOff:
			w.add(c.T("No longer written off"), Item(o), c.Money(row.Before.WrittenOff-o.WrittenOff))
		}
	}
	charged := map[uuid.UUID]int64{}
	for _, row := range audit.RowsIn[payment.Payment](w.writes) {
		if p := row.After; row.Before == nil {
			w.add(c.T(paidFrom[p.Method]), c.Money(p.Amount))
			charged[postgres.IDOf(p.OrderID)] += ui.When(p.Status.Open(), p.Amount)
		}
	}
	for _, row := range audit.RowsIn[payment.Refund](w.writes) {
		w.add(c.T(refundedTo[row.After.Method]), c.Money(row.After.Amount))
	}
	for _, row := range orders {
		o := row.After
		if rest := o.Due() - charged[o.ID]; rest > 0 {
			due := ui.When(o.DueOn != "", c.T("Due on %s", c.Day(o.DueOn)))
			w.lines = append(w.lines, ui.Join(c.T("Still to pay: %s", c.Money(rest)), due))
		}
	}
	return nil
}

// Item says what an order is for.
func Item(o *order.Order) string {
	return ui.When(o.Quantity > 1, strconv.Itoa(o.Quantity)+" × ") + cmp.Or(o.Item, o.Description)
}

func (w *writer) wallets() error {
	var holders []uuid.UUID
	moved := map[uuid.UUID]int64{}
	for _, row := range audit.RowsIn[wallet.Transaction](w.writes) {
		id := postgres.IDOf(row.After.CustomerID)
		if !slices.Contains(holders, id) {
			holders = append(holders, id)
		}
		moved[id] += row.After.Amount
	}
	holders, err := w.knownToReader(holders)
	if err != nil {
		return err
	}
	for _, id := range holders {
		balance, err := wallet.Balance(w.tx, id)
		if err != nil {
			return err
		}
		w.add(w.c.T("Balance"), w.c.Money(balance-moved[id])+" → "+w.c.Money(balance))
	}
	return nil
}

// knownToReader leaves a customer only themselves and their dependents. Someone else may pay their fee.
func (w *writer) knownToReader(ids []uuid.UUID) ([]uuid.UUID, error) {
	reader := w.c.Actor
	if reader.Role != actor.Customer || len(ids) == 0 {
		return ids, nil
	}
	dependents, err := customer.Dependents(w.tx, reader.ID)
	return slices.DeleteFunc(ids, func(id uuid.UUID) bool {
		return id != reader.ID && !slices.ContainsFunc(dependents, func(d customer.Customer) bool { return d.ID == id })
	}), err
}
