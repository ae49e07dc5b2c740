package effects

import (
	"maps"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/pass"
)

// Purposes says for each of some orders whom and which class it is for, if that is more than its item tells. It is read
// from the booking or the pass, so that a child's name is never stored in their parent's order.
func Purposes(c *ui.Context, tx *postgres.Tx, orders []order.Order) (map[uuid.UUID]string, error) {
	ids, buyers := make([]uuid.UUID, len(orders)), map[uuid.UUID]uuid.UUID{}
	for i, o := range orders {
		ids[i], buyers[o.ID] = o.ID, postgres.IDOf(o.CustomerID)
	}
	bookings, err := booking.PaidBy(ids).All(tx)
	if err != nil {
		return nil, err
	}
	passes, err := pass.BoughtBy(ids).All(tx)
	if err != nil {
		return nil, err
	}
	purposes, users := map[uuid.UUID]string{}, map[uuid.UUID]uuid.UUID{}
	for _, b := range bookings {
		purposes[*b.OrderID], users[*b.OrderID] = c.When(b.StartsAt), postgres.IDOf(b.CustomerID)
	}
	for _, p := range passes {
		users[*p.OrderID] = postgres.IDOf(p.CustomerID)
	}
	people, err := customer.WithIDs(slices.Collect(maps.Values(users))).All(tx)
	if err != nil {
		return nil, err
	}
	for orderID, userID := range users {
		i := slices.IndexFunc(people, func(person customer.Customer) bool { return person.ID == userID })
		if i >= 0 && userID != buyers[orderID] {
			purposes[orderID] = ui.Join(people[i].DisplayName(), purposes[orderID])
		}
	}
	return purposes, nil
}
