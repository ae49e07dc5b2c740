package membership

import "github.com/kith-crm/kith/internal/base/date"

// Opening is how a membership stands in the system that it comes from.
type Opening struct {
	StartsOn date.Date
	// RenewsOn is the first day that has not been paid for. If it is empty or past, the next due day is taken.
	RenewsOn date.Date
	// AfterPauses means that RenewsOn already allows for the pauses that are still to come.
	AfterPauses bool
	// EndsOn is the last day of a membership that does not go on for ever.
	EndsOn date.Date
	Pauses []Pause
}

// Open puts a new membership where it stood in another system. It bills nothing: every period that began before today
// counts as paid, unless the membership has not begun.
func (m *Membership) Open(o Opening, today date.Date) {
	m.StartsOn, m.Pauses = o.StartsOn, []Pause{}
	due := o.RenewsOn
	for _, p := range o.Pauses {
		p.Begun = p.StartsOn <= today
		switch {
		case due == "" || due < p.StartsOn:
		case p.covers(today) && due < p.ResumesOn:
			due = due.AddDays(p.days())
		case !p.Begun && o.AfterPauses && due >= p.ResumesOn:
			due = due.AddDays(-p.days()) // the pause moves it back again when it begins
		}
		m.Pauses = append(m.Pauses, p)
	}
	m.findCycle(due, today)
	if m.RenewsOn > m.StartsOn {
		m.PeriodFrom = max(m.StartsOn, m.After(m.Anchor, m.Cycle-1))
		m.PeriodDays, m.Prepaid = m.PeriodFrom.DaysUntil(m.RenewsOn), m.Price
		m.Status = m.InGoodStanding(today)
	}
	for served := 0; m.PeriodsOwed > 0 && m.After(m.StartsOn, served) < m.RenewsOn; served++ {
		m.PeriodsOwed--
	}
	if m.Collection == Free {
		m.Prepaid = 0
	}
	if o.EndsOn != "" {
		m.endOn(o.EndsOn)
	}
}

// findCycle sets the next renewal to the first due day from today on. Periods count from the start if that leads to
// the due day, so that a membership of the 31st stays one.
func (m *Membership) findCycle(due, today date.Date) {
	advance := func(until date.Date) {
		for m.RenewsOn < until {
			m.Cycle++
			m.RenewsOn = m.After(m.Anchor, m.Cycle)
		}
	}
	m.Reanchor(m.StartsOn)
	advance(due)
	if due > m.StartsOn && m.RenewsOn != due {
		m.Reanchor(due)
	}
	advance(today)
}

// endOn lets no period begin after a day, and cuts the paid one short there.
func (m *Membership) endOn(last date.Date) {
	left := 0
	for m.postponed(m.After(m.Anchor, m.Cycle+left)) <= last {
		left++
	}
	m.LimitRenewals(left)
	if left == 0 && last < m.RenewsOn {
		m.Reanchor(last.AddDays(1))
	}
}

// Bill is a period that a membership will be billed for.
type Bill struct {
	Day    date.Date
	Amount int64
}

// Forecast returns what renewals will bill from today until a day, if every period is paid and nothing is changed. It
// has the next bill even if that is later.
func (m Membership) Forecast(today, until date.Date) (bills []Bill) {
	if m.Status == Cancelled || m.Collection == Free || m.Price == 0 {
		return nil
	}
	for next := range m.periods() {
		if next.PeriodFrom > until && len(bills) > 0 {
			break
		}
		if amount := next.CurrentPrice(); amount > 0 || next.Price == 0 {
			bills = append(bills, Bill{Day: max(next.PeriodFrom, today), Amount: amount})
		}
	}
	return bills
}
