package demo

import (
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/qrbill"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/tenant/catalog"
	"github.com/kith-crm/kith/internal/tenant/staff"
)

func named(name string) catalog.ListingChanges { return catalog.ListingChanges{Name: patch.To(name)} }

var courses = []struct {
	name, teacher string
	tags          []string
}{
	{"Vinyasa flow", "Mara Steiner", []string{"Yoga", "Vinyasa"}},
	{"Yin yoga", "Luca Bernasconi", []string{"Yoga", "Yin"}},
	{"Pilates mat", "Inès Rochat", []string{"Pilates"}},
	{"Meditation", "Noah Widmer", []string{"Meditation"}},
	{"Hatha basics", "Seraina Caviezel", []string{"Yoga", "Beginner"}},
}

// openDoors makes what the studio offers: two rooms, its teachers, a timetable and a price list.
func (s *studio) openDoors() error {
	tx := s.tx
	lakeside, lakesideErr := catalog.CreateOutlet(tx, named("Lakeside"))
	oldTown, oldTownErr := catalog.CreateOutlet(tx, named("Old Town"))
	if err := fault.First(lakesideErr, oldTownErr, s.priceList()); err != nil {
		return err
	}
	var kinds []catalog.Class
	for i, course := range courses {
		service, serviceErr := catalog.CreateService(tx, catalog.ServiceChanges{ListingChanges: named(course.name), Tags: patch.To(course.tags), Price: patch.To(s.dropIn.Price)})
		teacher, err := staff.Create(tx, staff.Changes{ListingChanges: named(course.teacher), Role: patch.To(actor.Instructor)})
		if err := fault.First(serviceErr, err); err != nil {
			return err
		}
		kinds = append(kinds, catalog.Class{ServiceID: service.ID, InstructorID: &teacher.ID, OutletID: &[]uuid.UUID{lakeside.ID, oldTown.ID}[i%2], Capacity: new(24)})
	}
	for offset := -historyDays; offset <= futureDays; offset++ {
		midnight := s.org.Day(tx.Now).AddDays(offset).Start(s.org.Zone())
		for slot, hour := range []int{9, 18} {
			class := kinds[(2*int(midnight.Weekday())+slot)%len(kinds)]
			class.StartsAt = time.Date(midnight.Year(), midnight.Month(), midnight.Day(), hour, 0, 0, 0, midnight.Location())
			class.EndsAt, class.CreatedAt = class.StartsAt.Add(75*time.Minute), class.StartsAt.Add(-30*day)
			class.ID = idAt(class.CreatedAt)
			s.classes = append(s.classes, class)
		}
	}
	return nil
}

func (s *studio) priceList() (err error) {
	offer := func(name string, kind product.Kind, price int64, changes product.Changes) (p *product.Product) {
		if changes.ListingChanges, changes.Kind, changes.Price = named(name), patch.To(kind), patch.To(price); err == nil {
			p, err = product.Create(s.tx, changes)
		}
		return p
	}
	s.plan = offer("Unlimited monthly", product.Membership, 149_00, product.Changes{IntervalUnit: patch.To(product.Month)})
	s.tenClasses = offer("Ten classes", product.Pass, 280_00, product.Changes{Credits: patch.To(10)})
	s.dropIn = offer("Single class", product.Pass, 32_00, product.Changes{Credits: patch.To(1)})
	s.mat = offer("Cork yoga mat", product.Goods, 89_00, product.Changes{})
	offer("Gift card", product.GiftCard, 100_00, product.Changes{ValidityDays: patch.To(365)})
	if err != nil {
		return err
	}
	s.level, err = customfield.Create(s.tx, customfield.Changes{
		Label: patch.To("Level"), Type: patch.To(customfield.Select), Options: patch.To([]customfield.Option{{Key: "Beginner"}, {Key: "Intermediate"}, {Key: "Advanced"}}),
	})
	return fault.First(err, billing.Update(s.tx, billing.Changes{
		IBAN:     patch.To("CH93 0076 2011 6238 5295 7"), // the example that the standard itself uses
		Creditor: patch.To(qrbill.Address{Name: s.org.Name, Street: "Seeweg", Number: "12", PostalCode: "8002", City: "Zürich", Country: "CH"}),
	}))
}
