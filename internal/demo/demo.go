// Package demo fills an organisation with a small studio of invented people.
package demo

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/booking"
	"github.com/kith-crm/kith/internal/catalog"
	"github.com/kith-crm/kith/internal/consent"
	"github.com/kith-crm/kith/internal/customer"
	"github.com/kith-crm/kith/internal/fault"
	"github.com/kith-crm/kith/internal/loyalty"
	"github.com/kith-crm/kith/internal/patch"
	"github.com/kith-crm/kith/internal/payment"
	"github.com/kith-crm/kith/internal/postgres"
	"github.com/kith-crm/kith/internal/staff"
)

const customers = 24

var (
	firstNames = []string{"Anouk", "Beat", "Chiara", "Dario", "Elodie", "Flurin", "Gioia", "Hannes"}
	lastNames  = []string{"Amstutz", "Berset", "Caduff"}
	languages  = []string{"de", "de", "fr", "it", "en"}
)

// Fill adds the studio, unless the organisation already has customers or outlets.
func Fill(tx *postgres.Tx) error {
	used, err := postgres.Value[bool](tx, "SELECT EXISTS (SELECT FROM customers) OR EXISTS (SELECT FROM outlets)")
	if used || err != nil {
		return err
	}
	named := func(name string) catalog.ListingChanges { return catalog.ListingChanges{Name: patch.To(name)} }
	outlet, outletErr := catalog.CreateOutlet(tx, named("Lakeside"))
	service, serviceErr := catalog.CreateService(tx, catalog.ServiceChanges{ListingChanges: named("Vinyasa flow")})
	teacher, err := staff.Create(tx, staff.Changes{ListingChanges: named("Demo instructor")})
	if err := fault.First(outletErr, serviceErr, err); err != nil {
		return err
	}
	class := booking.Changes{OutletID: patch.To(&outlet.ID), ServiceID: patch.To(&service.ID), StaffID: patch.To(&teacher.ID)}

	random := rand.New(rand.NewPCG(1, 1))
	for i := range customers {
		first, last := firstNames[i%len(firstNames)], lastNames[i%len(lastNames)]
		c, err := customer.Create(tx, customer.Changes{
			FirstName: patch.To(first), LastName: patch.To(last), Language: patch.To(languages[i%len(languages)]),
			Email: patch.To(fmt.Sprintf("%s.%s@demo.example", first, last)),
		})
		if err != nil {
			return err
		}
		if err := addHistory(tx, random, c.ID, class); err != nil {
			return err
		}
	}
	return nil
}

func addHistory(tx *postgres.Tx, random *rand.Rand, customerID uuid.UUID, class booking.Changes) error {
	visits := 1 + random.IntN(12)
	for week := range visits {
		class.StartsAt = patch.To(tx.Now.Truncate(time.Hour).AddDate(0, 0, -7*(week+1)))
		class.Status = patch.To(booking.Completed)
		if _, err := booking.Create(tx, customerID, class); err != nil {
			return err
		}
	}
	_, paymentErr := payment.Create(tx, customerID, payment.Draft{Amount: int64(visits) * 3000, Status: payment.Completed, Description: "Classes"})
	_, pointsErr := loyalty.Add(tx, customerID, loyalty.Award{Unit: loyalty.Points, Amount: int64(visits) * 50, Reason: "Visits"})
	return fault.First(paymentErr, pointsErr, consent.Record(tx, customerID, "demo", consent.Choices{consent.Marketing: random.IntN(3) > 0}))
}
