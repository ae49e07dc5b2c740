package studio

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/kith-crm/kith/api/web/panel"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/marketing/analytics"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const topCustomers = 6

func showDashboard(v *panel.Visit, tx *postgres.Tx) ([]panel.Section, error) {
	chosen := cmp.Or(v.Query("period"), "12m")
	thisMonth := v.Today[:8] + "01"
	from, byTime, label := thisMonth.AddMonths(-11), analytics.Monthly, month
	switch chosen {
	case "30d":
		from, byTime, label = v.Today.AddDays(-29), analytics.Daily, func(d date.Date) string { return string(d[8:]) }
	case "24m":
		from = thisMonth.AddMonths(-23)
	}
	for _, tab := range []ui.Option{{Value: "30d", Label: "Last 30 days"}, {Value: "12m", Label: "Last 12 months"}, {Value: "24m", Label: "Last 24 months"}} {
		v.Page.Tabs = append(v.Page.Tabs, ui.Tab{Label: v.T(tab.Label), URL: prefix + "/dashboard?period=" + tab.Value, Current: tab.Value == chosen})
	}
	period, err := analytics.ParsePeriod(tx, string(from), "")
	if err != nil {
		return nil, err
	}
	refreshed, refreshedErr := analytics.RefreshedAt(tx)
	activity, activityErr := byTime(tx, period)
	members, membersErr := analytics.VisitsPerMember(tx, period)
	value, valueErr := analytics.LifetimeValue(tx)
	churn, churnErr := analytics.ChurnRisk(tx)
	nps, npsErr := analytics.NetPromoterScore(tx, period)
	breakage, breakageErr := analytics.VoucherBreakage(tx, period)
	retention, err := cohortSection(v, tx)
	if refreshed != nil {
		v.Page.Subtitle = v.T("As of %s", v.Time(refreshed))
	}
	totals, visitors := activitySections(v, activity, label)
	totals.Figures = append(totals.Figures, panel.Fact{Label: v.T("Visits per member"), Value: decimal(v, members.PerMember, 1)})
	return panel.Cards(totals, visitors, retention, valueSection(v, value), churnSection(v, churn), npsSection(v, nps), breakageSection(v, breakage)),
		fault.First(refreshedErr, activityErr, membersErr, valueErr, churnErr, npsErr, breakageErr, err)
}

// month writes 2026-03-01 as 03/26.
func month(d date.Date) string { return string(d[5:7] + "/" + d[2:4]) }

func decimal(v *panel.Visit, value *float64, digits int) string {
	if value == nil {
		return ""
	}
	written := strconv.FormatFloat(*value, 'f', digits, 64)
	if strings.Contains(v.Number(1_000_000), ",") || v.Org.Region == "CH" {
		return written
	}
	return strings.Replace(written, ".", ",", 1)
}

func activitySections(v *panel.Visit, activity []analytics.Activity, label func(date.Date) string) (totals, visitors panel.Section) {
	var sum analytics.Activity
	columns := make([]panel.Column, len(activity))
	for i, a := range activity {
		sum.SignUps, sum.Visits, sum.Revenue = sum.SignUps+a.SignUps, sum.Visits+a.Visits, sum.Revenue+a.Revenue
		columns[i] = panel.Column{Label: label(a.Start), Values: []int64{a.ReturningVisitors, a.NewVisitors}}
	}
	totals = panel.Section{Bare: true, Figures: []panel.Fact{
		{Label: v.T("Revenue"), Value: v.Money(sum.Revenue)}, {Label: v.T("Visits"), Value: v.Number(sum.Visits)}, {Label: v.T("New customers"), Value: v.Number(sum.SignUps)},
	}}
	visitors = panel.Section{Half: true, Title: v.T("New and returning"), Text: v.T("Import your customers or take a first booking, and the charts fill in.")}
	if sum.Visits > 0 {
		visitors.Text, visitors.Chart = v.T("Customers who came"), panel.Bars(visitors.Title, []string{v.T("Returning"), v.T("First visit")}, columns)
	}
	return totals, visitors
}

// cohortSection always shows a year, since a shorter period has no cohorts to compare.
func cohortSection(v *panel.Visit, tx *postgres.Tx) (panel.Section, error) {
	s := panel.Section{Title: v.T("Retention"), Text: v.T("Percent who came again, by month of first visit and months since")}
	year, err := analytics.ParsePeriod(tx, "", "")
	if err != nil {
		return s, err
	}
	cohorts, err := analytics.Cohorts(tx, year)
	var rows []panel.HeatRow
	for _, c := range cohorts {
		if c.Size > 0 {
			rows = append(rows, panel.HeatRow{Label: fmt.Sprintf("%s (%s)", month(c.Month), v.Number(c.Size)), Percents: c.Percent})
		}
	}
	if rows != nil {
		s.Chart = panel.HeatMap(s.Text, rows)
	}
	return s, err
}

func ranking(v *panel.Visit, people []analytics.Ranked, describe func(analytics.Ranked) (detail, aside string)) *panel.List {
	list := &panel.List{Empty: v.T("Nothing here yet.")}
	for _, p := range people[:min(len(people), topCustomers)] {
		item := panel.Item{Title: cmp.Or(strings.TrimSpace(p.FirstName+" "+p.LastName), "–"), URL: prefix + "/customers/" + p.CustomerID.String()}
		item.Detail, item.Aside = describe(p)
		list.Items = append(list.Items, item)
	}
	return list
}

func valueSection(v *panel.Visit, value analytics.Value) panel.Section {
	return panel.Section{
		Half: true, Title: v.T("Lifetime value"),
		Figures: []panel.Fact{{Label: v.T("Average"), Value: v.Money(value.Average)}, {Label: v.T("Median"), Value: v.Money(value.Median)}},
		Items: ranking(v, value.Top, func(p analytics.Ranked) (string, string) {
			return v.T("Visits") + ": " + v.Number(p.Visits), v.Money(p.Spend)
		}),
	}
}

// shares draws values as one bar, with their counts in the legend.
func shares(v *panel.Visit, title string, names []string, values ...int64) *panel.Chart {
	for i := range names {
		names[i] = v.T(names[i]) + ": " + v.Number(values[i])
	}
	return panel.Shares(title, names, values...)
}

var churnReasons = map[string]string{
	"absent": "Away for longer than usual", "payment_failed": "Membership payment failed", "membership_ended": "Membership cancelled",
	"detractor": "Would not recommend you", "missed_last_booking": "Missed the last booking",
}

func churnSection(v *panel.Visit, c analytics.Churn) panel.Section {
	title := v.T("Churn risk")
	return panel.Section{
		Title: title, Chart: shares(v, title, []string{"Low", "Medium", "High"}, c.Low, c.Medium, c.High),
		Items: ranking(v, c.AtRisk, func(p analytics.Ranked) (string, string) {
			var reasons []string
			for _, reason := range p.ChurnReasons {
				reasons = append(reasons, v.T(churnReasons[reason.Code]))
			}
			return ui.Join(reasons...), v.Number(*cmp.Or(p.ChurnScore, new(0))) + " / 100"
		}),
	}
}

func npsSection(v *panel.Visit, n analytics.NPS) panel.Section {
	s := panel.Section{
		Half: true, Title: "Net Promoter Score", Chart: shares(v, v.T("NPS"), []string{"Promoters", "Passives", "Detractors"}, n.Promoters, n.Passives, n.Detractors),
		Figures: []panel.Fact{
			{Label: v.T("NPS"), Value: decimal(v, n.Score, 0)}, {Label: v.T("Answers"), Value: v.Number(n.Responses)},
			{Label: v.T("Average rating"), Value: decimal(v, n.AverageRating, 1)},
		},
	}
	if n.Responses == 0 {
		s.Text = v.T("Switch on the review prompt under Automations to collect answers.")
	}
	return s
}

func breakageSection(v *panel.Visit, b analytics.Breakage) panel.Section {
	title := v.T("Breakage")
	return panel.Section{
		Title: title,
		Chart: panel.Shares(title, []string{v.T("Redeemed") + ": " + v.Money(b.ExpiredValue-b.Breakage), v.T("Expired") + ": " + v.Money(b.Breakage)}, b.ExpiredValue-b.Breakage, b.Breakage),
		Figures: []panel.Fact{
			{Label: v.T("Expired"), Value: v.Money(b.Breakage)}, {Label: v.T("Share (%)"), Value: decimal(v, b.Percent, 1)},
			{Label: v.T("Still to be redeemed"), Value: v.Money(b.Outstanding)},
		},
	}
}
