package membership

import (
	"cmp"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/sales/product"
)

// Adopt takes over a plan's interval, and its price unless the member gets one of their own.
func (m *Membership) Adopt(plan *product.Product, ownPrice *int64) {
	if m.Interval != plan.Interval {
		m.Reanchor(m.RenewsOn)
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
	m.Cycle++
	m.RenewsOn = m.After(m.Anchor, m.Cycle)
	m.PeriodFrom, m.PeriodDays = first, first.DaysUntil(m.RenewsOn)
	m.PeriodPrice, m.Prepaid = nil, 0
	if m.RenewalsLeft != nil {
		m.LimitRenewals(*m.RenewalsLeft - 1)
	}
	return first, m.RenewsOn.AddDays(-1)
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
	end := m.RenewsOn
	if m.PeriodDays == 0 {
		end = m.After(m.Anchor, 1)
	}
	return m.AutoRenew || day < m.postponed(end)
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
