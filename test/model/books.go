package model

import (
	"fmt"
	"slices"
	"strings"
)

// Books are all that can be seen of a studio, a line for each thing.
type Books []string

// Add writes a line.
func (b *Books) Add(words ...any) { *b = append(*b, strings.TrimSpace(fmt.Sprintln(words...))) }

// Without returns the lines that other lacks, or has less often.
func (b Books) Without(other Books) Books {
	rest := slices.Clone(b)
	for _, line := range other {
		if i := slices.Index(rest, line); i >= 0 {
			rest = slices.Delete(rest, i, i+1)
		}
	}
	return rest
}

func (b Books) String() string { return strings.Join(b, "\n") }

// Books returns what Kith should show today.
func (s *Studio) Books() (b Books) {
	var owedToCustomers int64
	for _, p := range s.People {
		owedToCustomers += p.Wallet
		b.Add("person", p.Email, p.State)
		if p.State == Present {
			b.Add("wallet", p.Email, p.Wallet)
		}
		if p.State == Present && s.runsOut(p) {
			b.Add("pass runs out", p.Email)
		}
	}
	b.Add("all wallets", owedToCustomers)
	for _, m := range s.Memberships {
		if s.Running(m) {
			b.Add("membership", m.ID, s.Status(m), m.Holder.Email, m.Plan.Name, m.price, m.renewsOn, m.AutoRenew,
				m.periodsOwed, m.renewalsLeft)
		} else {
			b.Add("membership", m.ID, "cancelled")
		}
	}
	for _, p := range s.Passes {
		if p.Holder.State == Present {
			b.Add("pass", p.ID, p.Holder.Email, p.lastDay, s.Credits(p))
		}
	}
	for _, booking := range s.Bookings {
		if s.Upcoming(booking) {
			b.Add("booking", booking.ID, booking.Who.Email, booking.Day)
		}
	}
	for _, c := range s.Coming() {
		b.Add("class", c.Day, "at", s.Series.Hour, "is booked:", c.Place != nil)
		for i, p := range c.Line {
			b.Add("waiting", c.Day, i+1, p.Email)
		}
	}
	for _, o := range s.Orders {
		b.Add("order", o.PlacedOn, o.Item, o.Total, o.status(), "paid", o.received, "refunded", o.refunded)
	}
	for _, card := range s.GiftCards {
		b.Add("gift card", card.ID, s.Balance(card))
	}
	for _, amount := range s.cardCharges {
		b.Add("card charge", amount)
	}
	for _, l := range s.mail {
		b.Add("message", l.day, l.to, l.kind, l.amount)
	}
	return b
}

// runsOut reports whether a person is in the segment of those whose pass ends soon, with credits left.
func (s *Studio) runsOut(holder *Person) bool {
	return slices.ContainsFunc(s.Passes, func(p *Pass) bool {
		return p.Holder == holder && s.Credits(p) > 0 && p.lastDay <= s.Today+WarningDays
	})
}
