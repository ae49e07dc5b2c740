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
	"github.com/kith-crm/kith/internal/sales/timetable"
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
	return s.planTimetable(kinds)
}

// planTimetable has two series a day, of kinds that depend on the weekday. Their past classes are made up.
func (s *studio) planTimetable(kinds []catalog.Class) error {
	const minutes = 75
	first := s.org.Day(s.tx.Now).AddDays(-historyDays)
	for offset := range 7 {
		for slot, hour := range []int{9, 18} {
			firstDay := first.AddDays(offset)
			class := kinds[(2*firstDay.Weekday()+slot)%len(kinds)]
			series, err := timetable.CreateSeries(s.tx, timetable.SeriesChanges{
				StartsOn: patch.To(string(firstDay)), StartTime: patch.To(fmt.Sprintf("%02d:00", hour)),
				Minutes: patch.To(minutes), Capacity: patch.To(class.Capacity), ServiceID: patch.To(&class.ServiceID),
				OutletID: patch.To(class.OutletID), InstructorID: patch.To(class.InstructorID),
			})
			if err != nil {
				return fmt.Errorf("add a series: %w", err)
			}
			year, month, dayOfMonth := firstDay.Start(time.UTC).Date()
			start := time.Date(year, month, dayOfMonth, hour, 0, 0, 0, s.org.Zone())
			for ; !start.After(s.tx.Now); start = start.AddDate(0, 0, 7) {
				class.StartsAt, class.EndsAt = start, start.Add(minutes*time.Minute)
				class.CreatedAt, class.UpdatedAt = start.Add(-30*day), start.Add(-30*day)
				class.ID = idAt(class.CreatedAt)
				class.SeriesID = &series.ID
				class.SeriesWeek = s.org.Day(start).Monday()
				s.classes = append(s.classes, class)
			}
		}
	}
	if err := s.tx.CreateInBatches(s.classes, 500).Error; err != nil {
		return fmt.Errorf("add the past classes: %w", err)
	}
	var err error
	s.classes, err = catalog.ClassesBetween(time.Time{}, s.tx.Now.Add(futureDays*day)).All(s.tx)
	return err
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
