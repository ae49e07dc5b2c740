package model

import (
	"cmp"
	"slices"
)

type pause struct {
	from, until Day
	begun       bool
}

// HasPause reports whether a pause is planned or under way.
func (s *Studio) HasPause(m *Membership) bool {
	return slices.ContainsFunc(m.pauses, func(p pause) bool { return p.until > s.Today })
}

func (m *Membership) pausedOn(day Day) bool {
	return slices.ContainsFunc(m.pauses, func(p pause) bool { return p.from <= day && day < p.until })
}

func (m *Membership) planPause(from, until Day) {
	m.pauses = append(m.pauses, pause{from: from, until: until})
	slices.SortFunc(m.pauses, func(a, b pause) int { return cmp.Compare(a.from, b.from) })
}

// beginPause moves the renewal back for the next pause if that is due, and reports whether it was.
func (m *Membership) beginPause(today Day) bool {
	i := slices.IndexFunc(m.pauses, func(p pause) bool { return !p.begun })
	if i < 0 || m.pauses[i].from > min(today, m.renewsOn) {
		return false
	}
	m.pauses[i].begun = true
	m.renewOn(m.renewsOn + m.pauses[i].until - m.pauses[i].from)
	return true
}

func (m *Membership) renewOn(day Day) { m.anchor, m.months, m.renewsOn = day, 0, day }

func (m *Membership) adopt(plan *Plan) {
	if plan.Months != m.Plan.Months {
		m.renewOn(m.renewsOn)
		m.periodsOwed = 0
	}
	m.Plan, m.nextPlan, m.periodsOwed = plan, nil, max(m.periodsOwed, plan.MinimumPeriods)
	m.price, m.periodPrice, m.firstPrice, m.newPrice, m.inTrial = plan.Price, plan.Price, 0, 0, false
	m.OwnPrice = false
}

// advance moves the calendar and the terms on by one period.
func (m *Membership) advance() {
	m.months += m.Plan.Months
	m.periodFrom, m.renewsOn = m.renewsOn, m.anchor.plusMonths(m.months)
	m.periodDays = int(m.renewsOn - m.periodFrom)
	if m.newPrice != 0 && m.periodFrom >= m.newPriceFrom {
		m.price, m.newPrice = m.newPrice, 0
	}
	m.periodPrice, m.firstPrice = cmp.Or(m.firstPrice, m.price), 0
	m.inTrial, m.periodsOwed = false, max(0, m.periodsOwed-1)
	if m.renewalsLeft > 0 {
		m.renewalsLeft--
		m.AutoRenew = m.renewalsLeft > 0
	}
}

// copy returns a membership on which the future can be tried out.
func (m *Membership) copy() *Membership {
	ahead := *m
	ahead.pauses = slices.Clone(m.pauses)
	return &ahead
}

// periodEnd returns the first day after the current period, once its pauses have lengthened it.
func (m *Membership) periodEnd() Day {
	for m.beginPause(m.renewsOn) {
		continue
	}
	return m.renewsOn
}

func (m *Membership) skipPeriod() {
	m.periodEnd()
	m.advance()
}

// periodOf returns the period of a day ahead, and whether the membership lasts until then.
func (m *Membership) periodOf(day Day) (from, until Day, lasts bool) {
	ahead := m.copy()
	for day >= ahead.periodEnd() {
		if !ahead.AutoRenew {
			return 0, 0, false
		}
		ahead.advance()
	}
	if day < ahead.periodFrom { // the next period has been billed early
		return ahead.periodFrom.plusMonths(-ahead.Plan.Months), ahead.periodFrom, true
	}
	return ahead.periodFrom, ahead.renewsOn, true
}

// entitles reports whether a day is neither paused nor after the membership's end.
func (m *Membership) entitles(day Day) bool {
	_, _, lasts := m.periodOf(day)
	return !m.ended && !m.pausedOn(day) && lasts
}

// Pause plans a pause, and reports whether that is allowed.
func (s *Studio) Pause(m *Membership, from, resumesOn Day) bool {
	if s.Status(m) != "active" {
		return false
	}
	m.planPause(from, resumesOn)
	s.follow(m)
	return true
}

// Resume ends the pause today, or drops it if it has not begun.
func (s *Studio) Resume(m *Membership) {
	i := slices.IndexFunc(m.pauses, func(p pause) bool { return p.until > s.Today })
	p := &m.pauses[i]
	if p.begun {
		m.renewOn(m.renewsOn - (p.until - s.Today))
	}
	if p.until = s.Today; p.until <= p.from {
		m.pauses = slices.Delete(m.pauses, i, i+1)
	}
	s.follow(m)
}

// Close pauses the memberships on the closed days, and adds those days to the passes.
func (s *Studio) Close(from, until Day) {
	for _, m := range s.Memberships {
		first := max(from, m.startsOn)
		if _, _, lasts := m.periodOf(first); !lasts || !s.Running(m) || s.Status(m) == "suspended" {
			continue
		}
		for day := first; day < until; day++ {
			for first = day; day < until && !m.pausedOn(day); {
				day++
			}
			if first < day {
				m.planPause(first, day)
			}
		}
		s.follow(m)
	}
	for _, p := range s.Passes {
		if p.revoked || p.Holder.State != Present || p.lastDay < from {
			continue
		}
		for day := max(from, p.order.PlacedOn); day < until; day++ {
			if !slices.Contains(p.closedDays, day) {
				p.closedDays = append(p.closedDays, day)
				p.lastDay++
			}
		}
	}
}
