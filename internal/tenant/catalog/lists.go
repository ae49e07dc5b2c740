package catalog

import (
	"time"

	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// The organisation's outlets and services, by name.
var (
	OutletList  = postgres.Ordered[Outlet]("lower(name)")
	ServiceList = postgres.Ordered[Service]("lower(name)")
)

var classesInOrder = postgres.Ordered[Class]("starts_at, id")

// Timetable lists the classes that have not ended.
var Timetable postgres.List[Class] = func(tx *postgres.Tx) *gorm.DB {
	return classesInOrder(tx).Where("ends_at > ?", tx.Now)
}

// ClassesOnOffer lists the classes of active services that start within a time.
func ClassesOnOffer(from, until time.Time) postgres.List[Class] {
	return ClassesBetween(from, until).Where("service_id IN (SELECT id FROM services WHERE active)")
}

// ClassesBetween lists the classes that start within a time.
func ClassesBetween(from, until time.Time) postgres.List[Class] {
	return classesInOrder.Where("starts_at >= ? AND starts_at < ?", from, until)
}
