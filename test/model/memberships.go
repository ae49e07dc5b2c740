package model

import (
	"cmp"
	"slices"
)

// Plan is a membership on offer.
type Plan struct {
	ID, Name string
	Price    int64
	Months   int

	Classes, MinimumPeriods, NoticeDays int
	TrialDays                           int
	FirstPrice                          int64 // of a new member's first period, unless it is 0
}

// Membership is one person's subscription.
type Membership struct {
	ID        string
	Holder    *Person
	Plan      *Plan
	PaysBy    Method
	AutoRenew bool
	OwnPrice  bool

	nextPlan      *Plan
	ended, unpaid bool
	orders        []*Order

	// Renewals are counted in months from the anchor.
	startsOn, anchor, periodFrom, renewsOn Day
	months, periodDays                     int
	pauses                                 []pause

	price, periodPrice, firstPrice, newPrice int64
	newPriceFrom                             Day
	inTrial                                  bool
	periodsOwed, renewalsLeft                int

	owed            *Order
	failures        int
	failedOn, tryOn Day
}

// Status returns where a membership stands today.
func (s *Studio) Status(m *Membership) string {
	switch {
	case m.ended, m.Holder.State != Present:
		return "cancelled"
	case m.failures >= SuspendAfter:
		return "suspended"
	case m.failures > 0:
		return "past_due"
	case m.pausedOn(s.Today):
		return "paused"
	}
	return "active"
}

// Running reports whether a membership has not ended.
func (s *Studio) Running(m *Membership) bool { return s.Status(m) != "cancelled" }

// debt returns the order that is being collected, or else the oldest that is open.
func (m *Membership) debt() *Order {
	if m.owed != nil && m.owed.Open() {
		return m.owed
	}
	if i := slices.IndexFunc(m.orders, (*Order).Open); i >= 0 {
		return m.orders[i]
	}
	return nil
}

// Join starts a membership today. It returns nil if the wallet should pay for it and cannot.
func (s *Studio) Join(p *Person, plan *Plan, by Method) *Membership {
	m := &Membership{Holder: p, Plan: plan, PaysBy: by, AutoRenew: true, startsOn: s.Today}
	m.adopt(plan)
	m.renewOn(s.Today)
	isNew := !slices.ContainsFunc(s.Memberships, func(earlier *Membership) bool {
		return earlier.Holder == p && (!earlier.unpaid || earlier.periodFrom > earlier.startsOn)
	})
	if isNew {
		m.firstPrice, m.inTrial = plan.FirstPrice, plan.TrialDays > 0
	}
	if by == ByWallet && !m.inTrial && p.Wallet < cmp.Or(m.firstPrice, m.price) {
		return nil
	}
	s.Memberships = append(s.Memberships, m)
	if m.inTrial {
		m.periodFrom, m.periodDays = s.Today, plan.TrialDays
		m.renewOn(s.Today + Day(plan.TrialDays))
		return m
	}
	s.beginPeriod(m, 0)
	if by != ByInvoice && !s.pay(m.orders[0], by) {
		s.send(p.Email, "membership_unpaid", m.periodPrice)
		m.unpaid = true
		s.end(m)
	}
	s.review(m)
	return m
}

// follow does what is due after a change, and cancels the bookings that have lost their cover.
func (s *Studio) follow(m *Membership) {
	s.review(m)
	if s.Status(m) != "suspended" {
		s.dropUncovered(m)
	}
}

func (s *Studio) reviewAll() {
	for _, m := range s.Memberships {
		s.review(m)
	}
}

// review does all that is due.
func (s *Studio) review(m *Membership) {
	for s.Running(m) {
		debt := m.debt()
		switch {
		case m.beginPause(s.Today):
		case debt != m.owed:
			m.owed, m.failures, m.tryOn = debt, 0, s.Today
			if debt != nil && debt.dueOn != 0 {
				m.tryOn = debt.dueOn + 1
			}
		case debt != nil && m.tryOn <= s.Today:
			if !s.pay(debt, m.PaysBy) {
				s.fail(m)
			}
		case s.Today >= m.renewsOn && !m.AutoRenew:
			s.end(m)
		case s.Today >= m.renewsOn && m.failures == 0:
			s.beginPeriod(m, 0)
		default:
			return
		}
	}
}

func (s *Studio) fail(m *Membership) {
	if m.failures++; m.failures == 1 {
		m.failedOn = s.Today
	}
	if m.failures > len(RetryDays) {
		s.send(m.Holder.Email, "membership_unpaid", m.owed.Due())
		s.send(Admin, "dunning_alert", m.owed.Due())
		m.unpaid = true
		s.end(m)
		return
	}
	m.tryOn = m.failedOn + Day(RetryDays[m.failures-1])
	if m.failures == SuspendAfter {
		s.send(m.Holder.Email, "membership_suspended", m.owed.Due())
		return
	}
	s.send(m.Holder.Email, "payment_overdue", m.owed.Due())
}

func (s *Studio) beginPeriod(m *Membership, credit int64) {
	if m.nextPlan != nil {
		m.adopt(m.nextPlan)
	}
	m.advance()
	s.bill(m, m.periodPrice-credit)
}

func (s *Studio) bill(m *Membership, total int64) {
	if total <= 0 {
		return
	}
	o := s.order(m.Holder, m.Plan.Name, total)
	o.lastDay = m.renewsOn - 1
	m.orders = append(m.orders, o)
	if m.PaysBy == ByInvoice {
		s.invoice(o)
	}
}

// end stops a membership. What was invoiced stays owed.
func (s *Studio) end(m *Membership) {
	m.ended = true
	for _, o := range m.orders {
		if o.Open() && o.dueOn == 0 {
			o.cancelled = true
		}
	}
	s.dropUncovered(m)
}

// Cancel ends a membership now, or with the first period that its terms allow.
func (s *Studio) Cancel(m *Membership, immediately bool) {
	owed := 0
	for ahead := m.copy(); ahead.AutoRenew && !m.inTrial; owed++ {
		ahead.skipPeriod()
		if owed >= m.periodsOwed && (m.Plan.NoticeDays == 0 || ahead.periodFrom >= s.Today+Day(m.Plan.NoticeDays)) {
			break
		}
	}
	if immediately || s.Status(m) == "suspended" && owed == 0 {
		s.end(m)
		return
	}
	m.AutoRenew, m.renewalsLeft = owed > 0, owed
	if owed > 0 {
		m.nextPlan = nil
	}
	s.follow(m)
}

// ChangePrice gives a plan and its members another price, and tells each of them.
func (s *Studio) ChangePrice(plan *Plan, price int64, from Day) {
	plan.Price = price
	for _, m := range s.Memberships {
		if m.Plan == plan && s.Running(m) && !m.OwnPrice {
			m.newPrice, m.newPriceFrom = price, from
			s.send(m.Holder.Email, "price_change", price)
		}
	}
}

// SetPrice gives a member a price of their own, from the next period on.
func (*Studio) SetPrice(m *Membership, price int64) { m.price, m.newPrice, m.OwnPrice = price, 0, true }

// Settled reports whether a membership is active, and paid for the current period and no more.
func (s *Studio) Settled(m *Membership) bool {
	return s.Status(m) == "active" && m.debt() == nil && int(m.renewsOn-s.Today) <= m.periodDays
}

// Renew tries to collect what is owed, or else bills the next period early. It reports whether that is allowed.
func (s *Studio) Renew(m *Membership) bool {
	switch debt := m.debt(); {
	case debt != nil && m.Holder.Card != NoCard:
		s.pay(debt, ByCard)
	case debt != nil:
		s.pay(debt, ByWallet)
	case s.Settled(m):
		s.beginPeriod(m, 0)
	default:
		return false
	}
	s.follow(m)
	return true
}

// mayTake reports whether a plan fits a membership. One that has been given notice keeps its interval.
func (m *Membership) mayTake(plan *Plan) bool {
	return m.renewalsLeft == 0 || plan.Months == m.Plan.Months
}

// ChangePlanAtRenewal has the next period begin with another plan, and reports whether that is allowed.
func (s *Studio) ChangePlanAtRenewal(m *Membership, plan *Plan) bool {
	if !m.mayTake(plan) {
		return false
	}
	m.nextPlan = plan
	s.follow(m)
	return true
}

// ChangePlan sets the old plan's unused days against the new plan, and reports whether that is allowed.
func (s *Studio) ChangePlan(m *Membership, plan *Plan) bool {
	if !s.Settled(m) || !m.mayTake(plan) {
		return false
	}
	var (
		current []*Order
		held    int64
	)
	for _, o := range slices.Backward(m.orders) {
		if o.paid() && o.lastDay >= m.periodFrom {
			current, held = append(current, o), held+o.Total-o.refunded
		}
	}
	daysLeft, samePeriod := int(m.renewsOn-s.Today), plan.Months == m.Plan.Months && !m.inTrial
	credit, cost := min(held, share(m.periodPrice, daysLeft, m.periodDays)), plan.Price
	if samePeriod {
		cost = share(plan.Price, daysLeft, m.periodDays)
	}
	back := max(0, credit-cost)
	for _, o := range current {
		amount := min(back, o.Total-o.refunded)
		o.refundToWallet(amount)
		back -= amount
	}
	m.adopt(plan)
	if samePeriod {
		s.bill(m, cost-credit)
	} else {
		m.renewOn(s.Today)
		s.beginPeriod(m, credit)
	}
	s.follow(m)
	return true
}
