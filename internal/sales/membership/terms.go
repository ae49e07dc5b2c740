package membership

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/product"
)

// Terms are what is left of a plan's terms for one member, and a change of price that they have been told of.
type Terms struct {
	Credits          int       `json:"credits" doc:"The classes that each period includes; 0 for no limit"`
	PeriodsOwed      int       `json:"periods_owed" doc:"The periods of the minimum term that are still to be billed"`
	NoticeDays       int       `json:"notice_days"`
	TrialDays        int       `json:"trial_days" doc:"Of a trial that is under way or ahead"`
	IntroPeriodsLeft int       `json:"intro_periods_left" doc:"How many more periods cost intro_price"`
	IntroPrice       int64     `json:"intro_price"`
	NewPrice         *int64    `json:"new_price" doc:"The price of the periods that begin on or after new_price_from"`
	NewPriceFrom     date.Date `json:"new_price_from"`
}

// Introduce gives a new membership its plan's trial, and its introductory price unless it has a price of its own.
func (m *Membership) Introduce(plan *product.Product) {
	m.TrialDays = plan.TrialDays
	if !m.OwnPrice {
		m.IntroPeriodsLeft, m.IntroPrice = plan.IntroPeriods, plan.IntroPrice
	}
}

// HasHadOne reports whether a customer has or has had a membership that began. Offers to new members are not for them.
func HasHadOne(tx *postgres.Tx, customerID uuid.UUID) (had bool, err error) {
	// One whose first payment failed has never given access.
	return postgres.Value[bool](tx.Raw(`
		SELECT EXISTS (SELECT FROM memberships m WHERE m.customer_id = ? AND (m.status <> 'cancelled' OR m.period_days > 0
			AND (m.period_from > m.starts_on OR m.end_reason <> 'unpaid')))`, customerID))
}

// InTrial reports whether the period that began last is a trial.
func (m *Membership) InTrial() bool { return m.TrialDays > 0 && m.PeriodDays > 0 }

// pricePeriod decides what a period that begins on a day costs, and counts it against the terms.
func (m *Membership) pricePeriod(first date.Date) {
	if m.NewPrice != nil && first >= m.NewPriceFrom {
		m.Price, m.NewPrice, m.NewPriceFrom = *m.NewPrice, nil, ""
	}
	m.PeriodPrice, m.TrialDays, m.PeriodsOwed = nil, 0, max(0, m.PeriodsOwed-1)
	if m.IntroPeriodsLeft > 0 {
		m.PeriodPrice = new(min(m.IntroPrice, m.Price))
		m.IntroPeriodsLeft--
	}
}

// PlanPrice has the periods from a day on cost another price. It reports whether that is news to the member.
func (m *Membership) PlanPrice(price int64, from date.Date) bool {
	switch {
	case m.NewPrice == nil && price == m.Price, m.NewPrice != nil && *m.NewPrice == price && m.NewPriceFrom == from:
		return false
	case price == m.Price:
		m.NewPrice, m.NewPriceFrom = nil, ""
	default:
		m.NewPrice, m.NewPriceFrom = &price, from
	}
	return true
}

// RenewalsOwed returns how many more periods are billed if notice is given today. A trial can be left freely.
func (m *Membership) RenewalsOwed(today date.Date) (owed int) {
	if m.PeriodDays == 0 || m.InTrial() || !m.AutoRenew {
		return 0
	}
	earliest := today.AddDays(m.NoticeDays)
	for next := range m.periods() {
		if owed >= m.PeriodsOwed && (m.NoticeDays == 0 || next.PeriodFrom >= earliest) {
			break
		}
		owed++
	}
	return owed
}

// GiveNotice makes the membership end after the periods that are owed.
func (m *Membership) GiveNotice(today date.Date) {
	owed := m.RenewalsOwed(today)
	if owed > 0 {
		m.NextProductID, m.NextPrice = nil, nil // they are periods of the present plan
	}
	m.LimitRenewals(owed)
}

// LastDayOnNotice returns the last day of the membership if notice is given today.
func (m *Membership) LastDayOnNotice(today date.Date) date.Date {
	ending := *m
	ending.GiveNotice(today)
	return ending.LastDay()
}
