package model

import (
	"cmp"
	"slices"
)

// The one pass on offer.
const (
	PassName    = "Five classes"
	PassPrice   = 11_900
	PassCredits = 5
	PassDays    = 40
	WarningDays = 14 // before a pass's last day, the automation writes
	ClassName   = "Yin"
)

// Pass is a number of classes.
type Pass struct {
	ID, OrderID string
	Holder      *Person

	order      *Order
	credits    int
	lastDay    Day
	warnedOn   Day
	revoked    bool
	closedDays []Day
}

// Booking is a place in an evening class, and what pays for it.
type Booking struct {
	ID  string
	Who *Person
	Day Day

	class      *Class // nil for one that is not in the series
	membership *Membership
	pass       *Pass
	order      *Order
	cancelled  bool
}

// BuyPass sells a pass for money from the wallet. It returns nil if there is too little.
func (s *Studio) BuyPass(p *Person) *Pass {
	o := s.buy(p, PassName, PassPrice)
	if o == nil {
		return nil
	}
	return s.handOver(o)
}

// InvoicePass sells a pass on invoice, and hands it over at once.
func (s *Studio) InvoicePass(p *Person) *Pass {
	o := s.order(p, PassName, PassPrice)
	s.invoice(o)
	return s.handOver(o)
}

// Paid reports whether the pass's price has been paid in full.
func (p *Pass) Paid() bool { return p.order.paid() }

// WarnOfExpiry is the automation "Your pass runs out". It also writes to those whom a move has made due today.
func (s *Studio) WarnOfExpiry() {
	for _, p := range s.Passes {
		if p.lastDay-WarningDays == s.Today && s.Credits(p) > 0 && p.Holder.State == Present && p.warnedOn != s.Today {
			p.warnedOn = s.Today
			s.send(p.Holder.Email, "pass_runs_out", 0)
		}
	}
}

func (s *Studio) handOver(o *Order) *Pass {
	pass := &Pass{Holder: o.Buyer, order: o, credits: PassCredits, lastDay: s.Today + PassDays - 1}
	s.Passes = append(s.Passes, pass)
	return pass
}

// Credits returns what is left on a pass today.
func (s *Studio) Credits(p *Pass) int {
	if p.revoked || s.Today > p.lastDay {
		return 0
	}
	return p.credits
}

// RefundPass cancels what was booked on a pass and is still to come, and pays its unused credits back.
func (s *Studio) RefundPass(p *Pass) {
	for _, b := range s.Bookings {
		if b.pass == p && s.Upcoming(b) {
			s.cancelBooking(b, "booking_released")
		}
	}
	p.order.refundToWallet(share(PassPrice, p.credits, PassCredits))
	p.revoked = true
}

// Book books on a membership, else on the oldest pass, else from the wallet. It returns nil if none of them can pay.
func (s *Studio) Book(p *Person, day Day) *Booking {
	return s.book(&Booking{Who: p, Day: day}, "booking_confirmed")
}

func (s *Studio) book(b *Booking, message string) *Booking {
	if !s.cover(b) {
		return nil
	}
	s.Bookings = append(s.Bookings, b)
	s.send(b.Who.Email, message, 0)
	return b
}

func (s *Studio) cover(b *Booking) bool {
	for _, m := range s.Memberships {
		if m.Holder == b.Who && m.entitles(b.Day) && s.Status(m) != "suspended" && s.hasClassFor(m, b) {
			b.membership = m
			return true
		}
	}
	for _, p := range s.Passes {
		if p.Holder == b.Who && s.Credits(p) > 0 && b.Day <= p.lastDay {
			b.pass = p
			p.credits--
			return true
		}
	}
	b.order = s.buy(b.Who, ClassName, DropIn)
	return b.order != nil
}

// Upcoming reports whether a booking is still to happen. Moves are made before the evening.
func (s *Studio) Upcoming(b *Booking) bool { return !b.cancelled && b.Day >= s.Today }

// CancelBooking cancels an upcoming booking, and gives back what paid for it.
func (s *Studio) CancelBooking(b *Booking) { s.cancelBooking(b, "booking_cancelled") }

func (s *Studio) cancelBooking(b *Booking, message string) {
	b.cancelled = true
	s.send(b.Who.Email, message, 0)
	if b.class != nil {
		b.class.Place, b.class.freed = nil, true
	}
	if b.pass != nil {
		b.pass.credits++
	}
	if b.order != nil {
		b.order.refundToWallet(b.order.Total)
	}
}

// hasClassFor reports whether a booking is within the classes of its period. A new one comes after all the others, and
// an existing one after those that are earlier.
func (s *Studio) hasClassFor(m *Membership, b *Booking) bool {
	ahead := m.copy()
	if m.nextPlan != nil && b.Day >= m.renewsOn {
		ahead.adopt(m.nextPlan)
	}
	from, until, _ := ahead.periodOf(b.Day)
	taken := 0
	for _, other := range s.byDay() {
		if other == b {
			break
		}
		if other.membership == m && !other.cancelled && from <= other.Day && other.Day < until {
			taken++
		}
	}
	return ahead.Plan.Classes == 0 || taken < ahead.Plan.Classes
}

func (s *Studio) byDay() []*Booking {
	return slices.SortedStableFunc(slices.Values(s.Bookings), func(a, b *Booking) int {
		return cmp.Compare(a.Day, b.Day)
	})
}

// dropUncovered cancels the upcoming bookings that a membership no longer covers.
func (s *Studio) dropUncovered(m *Membership) {
	for _, b := range s.byDay() {
		if b.membership == m && s.Upcoming(b) && (!m.entitles(b.Day) || !s.hasClassFor(m, b)) {
			s.cancelBooking(b, "booking_released")
		}
	}
}
