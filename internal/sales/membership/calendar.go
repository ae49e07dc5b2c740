package membership

import (
	"cmp"
	"iter"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/sales/product"
)

// Adopt takes over a plan's interval and terms, and its price unless the member gets one of their own.
func (m *Membership) Adopt(plan *product.Product, ownPrice *int64) {
	if m.Interval != plan.Interval {
		m.Reanchor(m.RenewsOn)
		m.PeriodsOwed = 0
	}
	m.Terms = Terms{
		Credits: plan.Credits, PeriodsOwed: max(m.PeriodsOwed, plan.MinimumPeriods), NoticeDays: plan.NoticeDays,
	}
	m.ProductID, m.Interval, m.NextProductID, m.NextPrice = plan.ID, plan.Interval, nil, nil
	m.SetPrice(plan, ownPrice)
	m.PeriodPrice = nil
}

// SetPrice decides what the coming periods cost: a price of the member's own, or else the plan's.
func (m *Membership) SetPrice(plan *product.Product, own *int64) {
	price := *cmp.Or(own, &plan.Price)
	if price != m.Price && m.PeriodDays > 0 && m.PeriodPrice == nil {
		m.PeriodPrice = new(m.Price)
	}
	m.Price, m.OwnPrice = price, own != nil
	m.NewPrice, m.NewPriceFrom, m.IntroPeriodsLeft = nil, "", 0
}

// CurrentPrice returns what the period that was billed last cost.
func (m *Membership) CurrentPrice() int64 { return *cmp.Or(m.PeriodPrice, &m.Price) }

// LimitRenewals makes the membership end after a number of further periods.
func (m *Membership) LimitRenewals(left int) {
	m.AutoRenew, m.RenewalsLeft = left > 0, nil
	if left > 0 {
		m.RenewalsLeft = &left
	}
}

// Reanchor moves the next renewal to a day. Later renewals are counted from that day.
func (m *Membership) Reanchor(day date.Date) { m.Anchor, m.Cycle, m.RenewsOn = day, 0, day }

// BeginPeriod moves on by one period, and returns its first and last day.
func (m *Membership) BeginPeriod() (first, last date.Date) {
	first = m.RenewsOn
	if m.PeriodDays == 0 && m.TrialDays > 0 {
		m.Reanchor(first.AddDays(m.TrialDays))
		m.PeriodFrom, m.PeriodDays, m.PeriodPrice = first, m.TrialDays, new(int64)
		return first, m.RenewsOn.AddDays(-1)
	}
	m.Cycle++
	m.RenewsOn = m.After(m.Anchor, m.Cycle)
	m.PeriodFrom, m.PeriodDays, m.Prepaid = first, first.DaysUntil(m.RenewsOn), 0
	m.pricePeriod(first)
	if m.RenewalsLeft != nil {
		m.LimitRenewals(*m.RenewalsLeft - 1)
	}
	return first, m.RenewsOn.AddDays(-1)
}

// periods yields a copy of the membership as each of its coming periods begins, if the plan stays and all are paid. The
// copy's RenewsOn does not allow for pauses that have not begun by then. It never stops for one that renews for ever.
func (m *Membership) periods() iter.Seq[*Membership] {
	return func(yield func(*Membership) bool) {
		ahead := *m
		ahead.Pauses = slices.Clone(m.Pauses)
		for ahead.AutoRenew || ahead.PeriodDays == 0 {
			if ahead.BeginPause(ahead.RenewsOn) {
				continue
			}
			ahead.BeginPeriod()
			if !yield(&ahead) {
				return
			}
		}
	}
}

// Ending reports whether the membership has a last day.
func (m *Membership) Ending() bool { return !m.AutoRenew || m.RenewalsLeft != nil }

// LastDay returns the last day of a membership that is ending, and otherwise none.
func (m *Membership) LastDay() date.Date {
	if !m.Ending() {
		return ""
	}
	end := m.NextRenewal()
	for next := range m.periods() {
		end = next.NextRenewal()
	}
	return end.AddDays(-1)
}

// PeriodOf returns the period that a day falls in, with the pauses that lengthen it.
func (m *Membership) PeriodOf(day date.Date) date.Span {
	period := date.Span{From: m.PeriodFrom, Until: m.NextRenewal()}
	for next := range m.periods() {
		if period.From != "" && day < period.Until {
			break
		}
		period = date.Span{From: next.PeriodFrom, Until: next.NextRenewal()}
	}
	for day < period.From {
		period = date.Span{From: m.After(period.From, -1), Until: period.From}
	}
	return period
}

// FirstBillFrom returns the first period that begins on or after a day, and whether there is one.
func (m *Membership) FirstBillFrom(day date.Date) (Bill, bool) {
	for next := range m.periods() {
		if next.PeriodFrom >= day && !next.InTrial() {
			return Bill{Day: next.PeriodFrom, Amount: next.CurrentPrice()}, true
		}
	}
	return Bill{}, false
}

// Unused returns the part of a period's price that falls on today and the days that are left.
func (m *Membership) Unused(price int64, today date.Date) int64 {
	daysLeft := min(m.PeriodDays, max(0, today.DaysUntil(m.RenewsOn)))
	return money.Share(price, int64(daysLeft), int64(max(1, m.PeriodDays)))
}

// Admits reports whether the membership gives access on a day, as far as is known now.
func (m *Membership) Admits(day date.Date) bool {
	awaitsFirstPayment := m.Status == Pending && m.PeriodDays > 0
	if m.Status == Suspended || m.Status == Cancelled || awaitsFirstPayment || day < m.StartsOn {
		return false
	}
	if slices.ContainsFunc(m.Pauses, func(p Pause) bool { return p.covers(day) }) {
		return false
	}
	return !m.Ending() || day <= m.LastDay()
}

// NextRenewal returns the first day that has not been billed, as it will be once the planned pauses have begun.
func (m *Membership) NextRenewal() date.Date { return m.postponed(m.RenewsOn) }

func (m *Membership) postponed(day date.Date) date.Date {
	for _, p := range m.Pauses {
		if !p.Begun && p.StartsOn <= day {
			day = day.AddDays(p.days())
		}
	}
	return day
}

// PlanOn returns the plan that applies on a day.
func (m *Membership) PlanOn(day date.Date) uuid.UUID {
	if m.NextProductID != nil && day >= m.RenewsOn {
		return *m.NextProductID
	}
	return m.ProductID
}

// InGoodStanding returns the status of a membership that owes nothing overdue.
func (m *Membership) InGoodStanding(today date.Date) Status {
	if slices.ContainsFunc(m.Pauses, func(p Pause) bool { return p.covers(today) }) {
		return Paused
	}
	return Active
}

// NextEvent returns the next day after today on which the calendar has something to do, or none.
func (m *Membership) NextEvent(today date.Date) (next date.Date) {
	days := []date.Date{m.RenewsOn, m.Dunning.NextRetryOn}
	for _, p := range m.Pauses {
		days = append(days, p.StartsOn, p.ResumesOn)
	}
	for _, day := range days {
		if day > today && (next == "" || day < next) {
			next = day
		}
	}
	return next
}
