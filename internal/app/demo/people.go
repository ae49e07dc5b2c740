package demo

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/marketing/loyalty"
	"github.com/kith-crm/kith/internal/marketing/review"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

var (
	// The lengths of these lists have no common divisor, so no name occurs twice.
	firstNames = strings.Fields(`Anouk Beat Chiara Dario Élodie Flurin Gioia Hannes Ilaria Jonas Katja Léon Mirjam
		Nadia Olivia Priya Rahel Selina Timo Ursina Valentina Yara Zoé Andrin Céline Fabienne Lea Matteo Sofia`)
	lastNames = strings.Fields(`Amstutz Berset Caduff Dubois Egli Ferrari Gerber Huber Imhof Jaggi Keller Lüthi Meier
		Nguyen Odermatt Pereira Rossi Schmid Tanner Vogel Wyss Zürcher Favre Krasniqi Baumann Moser Frei Graf
		Suter Bianchi Müller`)
	plain   = strings.NewReplacer("é", "e", "ü", "ue")
	streets = []string{"Lindenweg", "Birkenstrasse", "Am Bach", "Rebgasse", "Sonnenrain", "Mühleweg"}
	towns   = [][2]string{
		{"8002", "Zürich"}, {"8004", "Zürich"}, {"8008", "Zürich"}, {"8032", "Zürich"},
		{"8400", "Winterthur"}, {"8800", "Thalwil"}, {"6300", "Zug"}, {"5400", "Baden"},
	}
	remarks = map[int][]string{
		3: {"A little crowded.", "Too fast for me.", ""},
		4: {"Good class, the room was rather warm.", "Clear instructions.", ""},
		5: {"Exactly what I needed after work.", "Wonderful teacher!", "My back thanks you.", ""},
	}
)

// A person is a customer whose past is being made up.
type person struct {
	*studio
	id           uuid.UUID
	code         int64
	membershipID *uuid.UUID
}

// inventHistory has people join at a slowly growing rate. Many try a class or two, some buy passes, and a few
// become members; all of them stop coming in the end.
func (s *studio) inventHistory() error {
	for i := range population {
		joined := s.tx.Now.Add(-time.Duration((1 - math.Pow(float64(i)/population, 0.85)) * float64(historyDays*day)))
		p := person{studio: s, id: idAt(joined), code: int64(i + 1)}
		p.signUp(i, joined)
		lasts := func(meanDays float64) time.Time {
			return joined.Add(time.Duration((20 + meanDays*s.random.ExpFloat64()) * float64(day)))
		}
		switch lot := s.random.IntN(100); {
		case lot < 8:
		case lot < 45:
			p.attend(joined, lasts(10), 20*day, s.dropIn)
		case lot < 80:
			p.attend(joined, lasts(260), time.Duration(8+s.random.IntN(10))*day, s.tenClasses)
		default:
			until := lasts(420)
			p.subscribe(joined, until)
			p.attend(joined, until, time.Duration(4+s.random.IntN(5))*day, nil)
		}
	}
	return nil
}

func (p *person) signUp(i int, at time.Time) {
	s, town := p.studio, pick(p.studio, towns...)
	c := customer.Customer{
		ID:        p.id,
		Kind:      customer.Regular,
		FirstName: firstNames[i%len(firstNames)],
		LastName: lastNames[i%len(
			lastNames)],
		BirthDate: date.Of(at.AddDate(-20, 0, -s.random.IntN(40*365))),
		Language: pick[text.Language](s, "de", "de",
			"de", "en", "fr", "it"),
		Street: fmt.Sprint(pick(s, streets...), " ",
			1+s.random.IntN(60)),
		PostalCode: town[0],
		City:       town[1],
		Country:    "CH",
		Tags: pick[[]string](s, nil, nil, nil, nil, nil, []string{"Student"}, []string{"Corporate"},
			[]string{"VIP"}),
		CreatedAt: at,
		UpdatedAt: at,
	}
	// No phone numbers: any that looked real would be somebody's.
	c.Email = plain.Replace(strings.ToLower(c.FirstName+"."+c.LastName)) + "@demo.example"
	c.CustomValues = c.CustomValues.With(s.level.ID, fmt.Appendf(nil, "%q", pick(s, s.level.Options...).Key))
	s.customers = append(s.customers, c)
	for _, purpose := range []consent.Purpose{consent.Terms, consent.Marketing} {
		s.consents = append(s.consents, consent.Consent{
			ID:         idAt(at),
			CustomerID: p.id,
			Purpose:    purpose,
			Granted:    purpose == consent.Terms || s.chance(72),
			Source:     "demo",
			DecidedAt:  at,
			CreatedAt:  at,
		})
	}
}

func (p *person) buy(item *product.Product, at time.Time) *order.Order {
	o := order.Order{
		ID: idAt(
			at),
		CustomerID:   &p.id,
		CustomerCode: p.code,
		ProductID:    &item.ID,
		MembershipID: p.membershipID,
		Item:         item.Name,
		Quantity:     1,
		Total:        item.Price,
		Paid:         item.Price,
		Currency:     p.org.Currency,
		Status:       order.Paid,
		PaidAt:       &at,
		CreatedAt:    at,
		UpdatedAt:    at,
	}
	p.payments = append(p.payments, payment.Payment{
		ID: idAt(
			at),
		CustomerID:   &p.id,
		CustomerCode: p.code,
		OrderID:      &o.ID,
		Amount:       o.Total,
		Currency:     o.Currency,
		Description:  item.Name,
		Method:       pick(p.studio, payment.Bank, payment.Bank, payment.Cash),
		Status:       payment.Completed,
		CompletedAt:  &at,
		CreatedAt:    at,
		UpdatedAt:    at,
	})
	p.orders = append(p.orders, o)
	return &p.orders[len(p.orders)-1]
}

func (p *person) subscribe(from, until time.Time) {
	m := membership.Membership{
		ID: idAt(from), CustomerID: &p.id, Status: membership.Active, Collection: membership.ByInvoice, AutoRenew: true,
		StartsOn: p.org.Day(from), Pauses: []membership.Pause{}, CreatedAt: from, UpdatedAt: from,
	}
	m.Adopt(p.plan, nil)
	m.Reanchor(m.StartsOn)
	p.membershipID = new(m.ID)
	for m.Status == membership.Active && m.RenewsOn <= p.org.Day(p.tx.Now) {
		if begins := m.RenewsOn.Start(p.org.Zone()); begins.After(until) {
			m.Status, m.AutoRenew, m.EndedAt, m.EndReason = membership.Cancelled, false, &begins, membership.RanOut
		} else {
			o := p.buy(p.plan, begins)
			o.PeriodFrom, o.PeriodTo = m.BeginPeriod()
		}
	}
	p.memberships = append(p.memberships, m)
}

// attend books classes about a gap apart, on passes of a kind or else on the membership.
func (p *person) attend(from, until time.Time, gap time.Duration, passes *product.Product) {
	for class := p.classFrom(from.Add(day + time.Hour)); class != nil && class.StartsAt.Before(until); {
		at := class.StartsAt.Add(-day)
		if at.After(p.tx.Now) {
			at, until = p.tx.Now.Add(-time.Duration(p.random.IntN(60))*time.Minute), class.StartsAt // one booking ahead
		}
		b := booking.Booking{
			ID: idAt(
				at),
			CustomerID:   &p.id,
			ClassID:      &class.ID,
			ServiceID:    &class.ServiceID,
			OutletID:     class.OutletID,
			StaffID:      class.InstructorID,
			MembershipID: p.membershipID,
			StartsAt:     class.StartsAt,
			EndsAt:       &class.EndsAt,
			Status:       booking.Booked,
			CreatedAt:    at,
			UpdatedAt:    at,
		}
		if passes != nil {
			b.PassID = p.spendCredit(passes, b.ID, at)
		}
		if class.EndsAt.Before(p.tx.Now) {
			b.Status = pick(p.studio, booking.NoShow, booking.Cancelled)
			if p.chance(92) {
				b.Status = booking.Completed
				p.afterClass(class, b.ID)
			}
		}
		p.bookings = append(p.bookings, b)
		class = p.classFrom(class.StartsAt.Add(gap/2 + time.Duration(p.random.Int64N(int64(gap)))))
	}
}

func (p *person) spendCredit(kind *product.Product, bookingID uuid.UUID, at time.Time) *uuid.UUID {
	enter := func(held *pass.Pass, credits int, reason string, bookingID *uuid.UUID) {
		held.CreditsLeft += credits
		p.credits = append(p.credits, pass.Entry{
			ID:         idAt(at),
			CustomerID: &p.id,
			PassID:     held.ID,
			BookingID:  bookingID,
			Credits:    credits,
			Reason:     reason,
			CreatedAt:  at,
		})
	}
	if n := len(p.passes); n == 0 || *p.passes[n-1].CustomerID != p.id || p.passes[n-1].CreditsLeft == 0 {
		p.passes = append(p.passes, pass.Pass{
			ID:           idAt(at),
			CustomerID:   &p.id,
			ProductID:    kind.ID,
			OrderID:      new(p.buy(kind, at).ID),
			CreditsTotal: kind.Credits,
			Status:       pass.Active,
			CreatedAt:    at,
			UpdatedAt:    at,
		})
		enter(&p.passes[n], kind.Credits, "granted", nil)
	}
	held := &p.passes[len(p.passes)-1]
	held.CreditsUsed++
	enter(held, -1, "spent", &bookingID)
	return new(held.ID)
}

func (p *person) afterClass(class *catalog.Class, bookingID uuid.UUID) {
	at := class.EndsAt
	if p.chance(20) {
		p.points = append(p.points, loyalty.Entry{
			ID: idAt(at), CustomerID: &p.id, Unit: loyalty.Points, Amount: 50, CreatedAt: at,
		})
	}
	if p.chance(6) {
		nps := pick(p.studio, 10, 10, 10, 10, 9, 9, 9, 8, 8, 7, 6, 5)
		rating := (nps + 1) / 2
		p.reviews = append(p.reviews, review.Review{
			ID:         idAt(at),
			CustomerID: p.id,
			BookingID:  &bookingID,
			ServiceID:  &class.ServiceID,
			StaffID:    class.InstructorID,
			Rating:     &rating,
			NPS:        &nps,
			Comment:    pick(p.studio, remarks[rating]...),
			CreatedAt:  at,
			UpdatedAt:  at,
		})
	}
}
