package catalog

import (
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// The organisation's outlets and services, by name.
var (
	OutletList  = postgres.Ordered[Outlet]("lower(name)")
	ServiceList = postgres.Ordered[Service]("lower(name)")
)

// ActiveServices lists those that can be booked.
var ActiveServices = ServiceList.Where("active")

// OpenOutlets lists the active outlets at which someone may act.
func OpenOutlets(who actor.Actor) postgres.List[Outlet] {
	if len(who.OutletIDs) == 0 {
		return OutletList.Where("active")
	}
	return OutletList.Where("active AND id = ANY (?)", postgres.Array[uuid.UUID](who.OutletIDs))
}

var classesInOrder = postgres.Ordered[Class]("starts_at, id")

// ClassesOnOffer returns the first classes that end after from and start before until, and that the actor can book:
// they take place, their service, outlet and instructor are active, and the outlet is the actor's own.
func ClassesOnOffer(tx *postgres.Tx, from, until time.Time, limit int) (classes []Class, err error) {
	list := classesInOrder.Where(`
		ends_at > ? AND starts_at < ? AND cancelled_at IS NULL AND service_id IN (SELECT id FROM services WHERE active)
		AND NOT EXISTS (SELECT FROM outlets o WHERE o.id = outlet_id AND NOT o.active)
		AND NOT EXISTS (SELECT FROM staff s WHERE s.id = instructor_id AND NOT s.active)`, from, until)
	if actor.Desk.Has(tx.Actor.Role) && len(tx.Actor.OutletIDs) > 0 {
		list = list.Where("outlet_id IS NULL OR outlet_id = ANY (?)", postgres.Array[uuid.UUID](tx.Actor.OutletIDs))
	}
	err = tx.AsSystem(func() (err error) { // customers cannot read the staff
		classes, err = list.First(tx, limit)
		return err
	})
	return classes, err
}

// ClassesBetween lists the classes that start within a time.
func ClassesBetween(from, until time.Time) postgres.List[Class] {
	return classesInOrder.Where("starts_at >= ? AND starts_at < ?", from, until)
}
