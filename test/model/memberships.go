package model

import "slices"

// Plan is a membership on offer.
type Plan struct {
	ID, Name string
	Price    int64
	Months   int
}

// Membership is one person's subscription. It has at most one pause that is not over.
type Membership struct {
	ID        string
	Holder    *Person
	Plan      *Plan
	PaysBy    Method
	AutoRenew bool

	nextPlan *Plan
	ended    bool
	orders   []*Order

	// Renewals are counted in months from the anchor.
	anchor, periodFrom, renewsOn Day
	months, periodDays           int

	pauseFrom, resumesOn Day
	pauseIsPlanned       bool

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

// HasPause reports whether a pause is planned or under way.
func (s *Studio) HasPause(m *Membership) bool { return m.pauseIsPlanned || m.resumesOn > s.Today }

func (m *Membership) pausedOn(day Day) bool { return m.pauseFrom <= day && day < m.resumesOn }

func (m *Membership) renewOn(day Day) { m.anchor, m.months, m.renewsOn = day, 0, day }

// entitles reports whether a day is neither paused nor after the membership's end.
func (m *Membership) entitles(day Day) bool {
	end := m.renewsOn
	if m.pauseIsPlanned && m.pauseFrom <= end {
		end += m.resumesOn - m.pauseFrom
	}
	return !m.ended && !m.pausedOn(day) && (m.AutoRenew || day < end)
}

func (m *Membership) oldestDebt() *Order {
	if i := slices.IndexFunc(m.orders, (*Order).Open); i >= 0 {
		return m.orders[i]
	}
	return nil
}

// Join starts a membership today. It returns nil if the wallet should pay for it and cannot.
func (s *Studio) Join(p *Person, plan *Plan, by Method) *Membership {
	if by == ByWallet && p.Wallet < plan.Price {
		return nil
	}
	m := &Membership{Holder: p, Plan: plan, PaysBy: by, AutoRenew: true}
	s.Memberships = append(s.Memberships, m)
	m.renewOn(s.Today)
	s.beginPeriod(m, 0)
	if by != ByInvoice && !s.pay(m.orders[0], by) {
		s.send(p.Email, "membership_unpaid", plan.Price)
		s.end(m)
	}
	s.review(m)
	return m
}

// review does all that is due.
func (s *Studio) review(m *Membership) {
	for s.Running(m) {
		debt := m.oldestDebt()
		switch {
		case m.pauseIsPlanned && m.pauseFrom <= min(s.Today, m.renewsOn):
			m.pauseIsPlanned = false
			m.renewOn(m.renewsOn + m.resumesOn - m.pauseFrom)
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
		s.send(m.Holder.Email, "membership_unpaid", m.owed.Total)
		s.send(Admin, "dunning_alert", m.owed.Total)
		s.end(m)
		return
	}
	m.tryOn = m.failedOn + Day(RetryDays[m.failures-1])
	if m.failures == SuspendAfter {
		s.send(m.Holder.Email, "membership_suspended", m.owed.Total)
		return
	}
	s.send(m.Holder.Email, "payment_overdue", m.owed.Total)
}

func (s *Studio) beginPeriod(m *Membership, credit int64) {
	if m.nextPlan != nil {
		if m.nextPlan.Months != m.Plan.Months {
			m.renewOn(m.renewsOn)
		}
		m.Plan, m.nextPlan = m.nextPlan, nil
	}
	m.months += m.Plan.Months
	m.periodFrom, m.renewsOn = m.renewsOn, m.anchor.plusMonths(m.months)
	m.periodDays = int(m.renewsOn - m.periodFrom)
	s.bill(m, m.Plan.Price-credit)
}

func (s *Studio) bill(m *Membership, total int64) {
	if total <= 0 {
		return
	}
	o := s.order(m.Holder, m.Plan.Name, total)
	o.lastDay = m.renewsOn - 1
	m.orders = append(m.orders, o)
	if m.PaysBy == ByInvoice {
		o.dueOn = s.Today + PaymentDays
		s.send(m.Holder.Email, "invoice", total)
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

// Cancel ends a membership now, or with its period.
func (s *Studio) Cancel(m *Membership, immediately bool) {
	if immediately || s.Status(m) == "suspended" {
		s.end(m)
		return
	}
	m.AutoRenew = false
	s.dropUncovered(m)
	s.review(m)
}

// Pause plans a pause, and reports whether that is allowed.
func (s *Studio) Pause(m *Membership, from, resumesOn Day) bool {
	if s.Status(m) != "active" {
		return false
	}
	m.pauseFrom, m.resumesOn, m.pauseIsPlanned = from, resumesOn, true
	s.dropUncovered(m)
	s.review(m)
	return true
}

// Resume ends the pause today, or drops it if it has not begun.
func (s *Studio) Resume(m *Membership) {
	if !m.pauseIsPlanned {
		m.renewOn(m.renewsOn - (m.resumesOn - s.Today))
	}
	m.pauseFrom, m.resumesOn, m.pauseIsPlanned = 0, 0, false
	s.dropUncovered(m)
	s.review(m)
}

// settled reports whether a membership is active, and paid for the current period and no more.
func (s *Studio) settled(m *Membership) bool {
	return s.Status(m) == "active" && m.oldestDebt() == nil && int(m.renewsOn-s.Today) <= m.periodDays
}

// Renew tries to collect what is owed, or else bills the next period early. It reports whether that is allowed.
func (s *Studio) Renew(m *Membership) bool {
	switch debt := m.oldestDebt(); {
	case debt != nil && m.Holder.Card != NoCard:
		s.pay(debt, ByCard)
	case debt != nil:
		s.pay(debt, ByWallet)
	case s.settled(m):
		s.beginPeriod(m, 0)
	default:
		return false
	}
	s.review(m)
	return true
}

// ChangePlanAtRenewal has the next period begin with another plan.
func (*Studio) ChangePlanAtRenewal(m *Membership, plan *Plan) { m.nextPlan = plan }

// ChangePlan sets the old plan's unused days against the new plan, and reports whether that is allowed.
func (s *Studio) ChangePlan(m *Membership, plan *Plan) bool {
	if !s.settled(m) {
		return false
	}
	var (
		current []*Order
		held    int64
	)
	for _, o := range slices.Backward(m.orders) {
		if o.paid && o.lastDay >= m.periodFrom {
			current, held = append(current, o), held+o.Total-o.refunded
		}
	}
	daysLeft, samePeriod := int(m.renewsOn-s.Today), plan.Months == m.Plan.Months
	credit, cost := min(held, share(m.Plan.Price, daysLeft, m.periodDays)), plan.Price
	if samePeriod {
		cost = share(plan.Price, daysLeft, m.periodDays)
	}
	back := max(0, credit-cost)
	for _, o := range current {
		amount := min(back, o.Total-o.refunded)
		o.refundToWallet(amount)
		back -= amount
	}
	m.Plan, m.nextPlan = plan, nil
	if samePeriod {
		s.bill(m, cost-credit)
	} else {
		m.renewOn(s.Today)
		s.beginPeriod(m, credit)
	}
	s.review(m)
	return true
}
