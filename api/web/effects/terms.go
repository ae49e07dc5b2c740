package effects

import (
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/product"
)

// Outlook says how a running membership goes on: what its next renewal is for and costs, and when it ends.
func Outlook(c *ui.Context, tx *postgres.Tx, m *membership.Membership) (string, error) {
	last := ui.When(m.Ending(), Line(c.T("Last day"), c.Day(m.LastDay())))
	ahead, plan := *m, ""
	if m.NextProductID != nil {
		next, err := product.Get(tx, *m.NextProductID)
		if err != nil {
			return "", err
		}
		ahead.Adopt(next, m.NextPrice)
		plan = next.Name
	}
	bill, renews := ahead.FirstBillFrom(m.RenewsOn)
	if !renews {
		return last, nil
	}
	cost := ui.When(m.Collection != membership.Free, c.Money(bill.Amount))
	return Line(c.T("Next renewal"), c.Day(bill.Day), plan, cost, ui.When(m.RenewalsLeft != nil, last)), nil
}

// Terms says what a running membership includes and binds its member to.
func Terms(c *ui.Context, tx *postgres.Tx, m *membership.Membership) (lines []string, err error) {
	today := c.Today()
	if m.InTrial() {
		lines = append(lines, c.T("Free trial until %s", c.Day(m.NextRenewal().AddDays(-1))))
	}
	if m.IntroPeriodsLeft > 0 {
		lines = append(lines,
			Line(c.T("Introductory price"), c.Money(m.IntroPrice), c.T("%d periods", m.IntroPeriodsLeft)))
	}
	if bill, billed := m.FirstBillFrom(m.NewPriceFrom); m.NewPrice != nil && billed {
		lines = append(lines, Line(c.T("New price"), c.Money(*m.NewPrice), c.T("from %s", c.Day(bill.Day))))
	}
	allowance, err := checkout.AllowanceOn(tx, m, max(today, m.StartsOn))
	if err != nil {
		return nil, err
	}
	if allowance.Classes > 0 {
		label := c.T("Classes until %s", c.Day(allowance.Period.Until.AddDays(-1)))
		lines = append(lines, Line(label, c.T("%d of %d left", allowance.Left(), allowance.Classes)))
	}
	if m.Ending() {
		return lines, nil
	}
	if m.PeriodDays == 0 || m.InTrial() {
		lines = append(lines, binding(c, m.PeriodsOwed, 0)...)
	} else if m.PeriodsOwed > 0 || m.NoticeDays > 0 {
		lines = append(lines, Line(c.T("Earliest last day"), c.Day(m.LastDayOnNotice(today))))
	}
	return append(lines, binding(c, 0, m.NoticeDays)...), nil
}

// PlanTerms says what a plan includes and asks. Its offers are for those who have had no membership.
func PlanTerms(c *ui.Context, plan *product.Product, withOffers bool) (lines []string) {
	if plan.Kind != product.Membership {
		return nil
	}
	if plan.Credits > 0 {
		lines = append(lines, Line(c.T("Classes per period"), c.Number(plan.Credits)))
	}
	if withOffers && plan.TrialDays > 0 {
		lines = append(lines, Line(c.T("Free trial"), c.T("%d days", plan.TrialDays)))
	}
	if withOffers && plan.IntroPeriods > 0 {
		lines = append(lines,
			Line(c.T("Introductory price"), c.Money(plan.IntroPrice), c.T("%d periods", plan.IntroPeriods)))
	}
	return append(lines, binding(c, plan.MinimumPeriods, plan.NoticeDays)...)
}

func binding(c *ui.Context, periods, noticeDays int) (lines []string) {
	if periods > 0 {
		lines = append(lines, Line(c.T("Minimum term"), c.T("%d periods", periods)))
	}
	if noticeDays > 0 {
		lines = append(lines, Line(c.T("Notice period"), c.T("%d days", noticeDays)))
	}
	return lines
}
