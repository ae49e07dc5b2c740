package demo

import (
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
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
	{name: "Vinyasa flow", teacher: "Mara Steiner", tags: []string{"Yoga", "Vinyasa"}},
	{name: "Yin yoga", teacher: "Luca Bernasconi", tags: []string{"Yoga", "Yin"}},
	{name: "Pilates mat", teacher: "Inès Rochat", tags: []string{"Pilates"}},
	{name: "Meditation", teacher: "Noah Widmer", tags: []string{"Meditation"}},
	{name: "Hatha basics", teacher: "Seraina Caviezel", tags: []string{"Yoga", "Beginner"}},
}

// addCatalogue makes what the studio offers: two rooms, a price list, its teachers and a timetable.
func (s *studio) addCatalogue() error {
	var outlets []uuid.UUID
	for _, name := range []string{"Lakeside", "Old Town"} {
		outlet, err := catalog.CreateOutlet(s.tx, named(name))
		if err != nil {
			return fmt.Errorf("add an outlet: %w", err)
		}
		outlets = append(outlets, outlet.ID)
	}
	if err := s.addProducts(); err != nil {
		return err
	}
	if err := s.addSettings(); err != nil {
		return err
	}
	var kinds []catalog.Class
	for i, course := range courses {
		service, err := catalog.CreateService(s.tx, catalog.ServiceChanges{
			ListingChanges: named(course.name), Tags: patch.To(course.tags), Price: patch.To(s.dropIn.Price),
		})
		if err != nil {
			return fmt.Errorf("add a service: %w", err)
		}
		teacher, err := staff.Create(s.tx, staff.Changes{
			ListingChanges: named(course.teacher), Role: patch.To(actor.Instructor),
		})
		if err != nil {
			return fmt.Errorf("add a teacher: %w", err)
		}
		kinds = append(kinds, catalog.Class{
			ServiceID: service.ID, InstructorID: &teacher.ID, OutletID: &outlets[i%len(outlets)], Capacity: new(24),
		})
	}
	s.planTimetable(kinds)
	return nil
}

// planTimetable has two classes a day, of kinds that depend on the weekday.
func (s *studio) planTimetable(kinds []catalog.Class) {
	for offset := -historyDays; offset <= futureDays; offset++ {
		midnight := s.org.Day(s.tx.Now).AddDays(offset).Start(s.org.Zone())
		for slot, hour := range []int{9, 18} {
			class := kinds[(2*int(midnight.Weekday())+slot)%len(kinds)]
			class.StartsAt = time.Date(midnight.Year(), midnight.Month(), midnight.Day(), hour, 0, 0, 0,
				midnight.Location())
			class.EndsAt, class.CreatedAt = class.StartsAt.Add(75*time.Minute), class.StartsAt.Add(-30*day)
			class.ID = idAt(class.CreatedAt)
			s.classes = append(s.classes, class)
		}
	}
}

func (s *studio) addProducts() error {
	for _, offer := range []struct {
		name   string
		kind   product.Kind
		price  int64
		terms  product.Changes
		keepIn **product.Product
	}{
		{
			name: "Unlimited monthly", kind: product.Membership, price: 149_00,
			terms: product.Changes{IntervalUnit: patch.To(product.Month)}, keepIn: &s.plan,
		},
		{
			name: "Ten classes", kind: product.Pass, price: 280_00,
			terms: product.Changes{Credits: patch.To(10)}, keepIn: &s.tenClasses,
		},
		{
			name: "Single class", kind: product.Pass, price: 32_00,
			terms: product.Changes{Credits: patch.To(1)}, keepIn: &s.dropIn,
		},
		{name: "Cork yoga mat", kind: product.Goods, price: 89_00, keepIn: &s.mat},
		{name: "Gift card", kind: product.GiftCard, price: 100_00, terms: product.Changes{ValidityDays: patch.To(365)}},
	} {
		changes := offer.terms
		changes.ListingChanges = named(offer.name)
		changes.Kind, changes.Price = patch.To(offer.kind), patch.To(offer.price)
		created, err := product.Create(s.tx, changes)
		if err != nil {
			return fmt.Errorf("add a product: %w", err)
		}
		if offer.keepIn != nil {
			*offer.keepIn = created
		}
	}
	return nil
}

func (s *studio) addSettings() error {
	level, err := customfield.Create(s.tx, customfield.Changes{
		Label:   patch.To("Level"),
		Type:    patch.To(customfield.Select),
		Options: patch.To([]customfield.Option{{Key: "Beginner"}, {Key: "Intermediate"}, {Key: "Advanced"}}),
	})
	if err != nil {
		return fmt.Errorf("add a custom field: %w", err)
	}
	s.level = level
	return billing.Update(s.tx, billing.Changes{
		IBAN: patch.To("CH93 0076 2011 6238 5295 7"), // the example that the standard itself uses
		Creditor: patch.To(qrbill.Address{
			Name: s.org.Name, Street: "Seeweg", Number: "12", PostalCode: "8002", City: "Zürich", Country: "CH",
		}),
	})
}
