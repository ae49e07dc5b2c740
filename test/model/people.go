package model

import "slices"

// State says whether a person is a customer.
type State string

// The states.
const (
	Present State = "present"
	Hidden  State = "hidden" // their erasure is in its grace period
	Erased  State = "erased"
	Merged  State = "merged"
)

// Card is what a person's saved card does when it is charged.
type Card int

// The cards.
const (
	NoCard Card = iota
	Works
	Declines
)

// Person is a customer.
type Person struct {
	ID, ErasureID string
	Email         string
	State         State
	Wallet        int64
	Card          Card

	hiddenOn     Day
	formerEmails []string // of those who were merged into them
}

// SignUp adds a customer.
func (s *Studio) SignUp(email string, card Card) *Person {
	p := &Person{Email: email, State: Present, Card: card}
	s.People = append(s.People, p)
	return p
}

// Merge gives the target all that the source has.
func (s *Studio) Merge(source, target *Person) {
	target.Wallet += source.Wallet
	source.State, source.Wallet = Merged, 0
	target.formerEmails = slices.Concat(target.formerEmails, source.formerEmails, []string{source.Email})
	move := func(holder **Person) {
		if *holder == source {
			*holder = target
		}
	}
	for _, m := range s.Memberships {
		move(&m.Holder)
	}
	for _, p := range s.Passes {
		move(&p.Holder)
	}
	for _, b := range s.Bookings {
		move(&b.Who)
	}
	s.mergeWaiting(source, target)
	for _, o := range s.Orders {
		move(&o.Buyer)
	}
}

// Erase hides a person for the grace period, and reports whether that is allowed.
func (s *Studio) Erase(p *Person) bool {
	for _, b := range s.Bookings {
		if b.Who == p && s.Upcoming(b) {
			return false
		}
	}
	for _, o := range s.Orders {
		if o.Buyer == p && o.OpenInvoice() {
			return false
		}
	}
	p.State, p.hiddenOn = Hidden, s.Today
	for _, c := range s.Series.Classes {
		c.leave(p)
	}
	s.send(p.Email, "erasure_scheduled", 0)
	return true
}

// Restore brings a hidden person back. Their membership goes on as it was. A renewal that it has missed is due today.
func (s *Studio) Restore(p *Person) {
	p.State = Present
	for _, m := range s.Memberships {
		if m.Holder == p && m.renewsOn < s.Today {
			m.renewOn(s.Today)
		}
		s.review(m)
	}
}

// emptyMailbox deletes an erased person's messages, all but the last, which is the confirmation.
func (s *Studio) emptyMailbox(p *Person) {
	s.mail = slices.DeleteFunc(s.mail, func(l letter) bool {
		return l.to == p.Email || slices.Contains(p.formerEmails, l.to)
	})
	s.mail = append(s.mail, letter{day: p.hiddenOn, to: p.Email, kind: "erasure_scheduled"})
}
