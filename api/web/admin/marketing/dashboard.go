package marketing

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/kith-crm/kith/api/web/admin/customers"
	"github.com/kith-crm/kith/api/web/admin/finance"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/marketing/analytics"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const topCustomers = 6

// A dashboard draws the figures of one period.
type dashboard struct {
	c      *ui.Context
	tx     *postgres.Tx
	period analytics.Period
	daily  bool
}

func showDashboard(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	d, err := newDashboard(c, tx)
	if err != nil {
		return nil, err
	}
	refreshed, err := analytics.RefreshedAt(tx)
	if err != nil {
		return nil, err
	}
	offerRefresh(c, refreshed)
	totals, visitors, err := d.activity()
	if err != nil {
		return nil, err
	}
	cards := []ui.Block{visitors}
	for _, build := range []func() (ui.Card, error){d.retention, d.value, d.churn, d.promoters, d.breakage} {
		card, err := build()
		if err != nil {
			return nil, err
		}
		cards = append(cards, card)
	}
	months, err := d.months()
	if err != nil {
		return nil, err
	}
	return slices.Concat([]ui.Block{ui.Stack{totals}}, ui.Pairs(cards...), []ui.Block{months}), nil
}

// offerRefresh says how old the figures are. After a request for newer ones, the page follows until they are there.
func offerRefresh(c *ui.Context, refreshed *time.Time) {
	state := strconv.FormatInt(cmp.Or(refreshed, new(time.Time)).UnixMicro(), 10)
	if c.Page.Poll = c.Query("after") == state; c.Page.Poll {
		c.Page.Subtitle = c.T("The figures are being refreshed.")
		return
	}
	if refreshed != nil {
		c.Page.Subtitle = c.T("As of %s", c.Time(refreshed))
	}
	c.Page.Actions = []ui.Action{{Form: &ui.Form{
		ID: "refresh", Submit: "Refresh", Quiet: true,
		Next: "/admin/dashboard?" + url.Values{"period": {c.Query("period")}, "after": {state}}.Encode(),
		Do:   ui.Transact(func(tx *postgres.Tx, _ ui.None) error { return analytics.RequestRefresh(tx) }),
	}}}
}

// months lists the period's calendar months, the latest first. Each leads to its report.
func (d dashboard) months() (ui.Card, error) {
	months, err := analytics.Monthly(d.tx, d.period)
	if err != nil {
		return ui.Card{}, err
	}
	c, table := d.c, ui.Table{Columns: []string{"Month", ">Revenue", ">Money taken", ">Visits", ">New customers"}}
	for _, m := range slices.Backward(months) {
		table.Add(ui.Cell{Text: c.Month(m.Start), URL: finance.ReportURL(m.Start)}, ui.Text(c.Money(m.Revenue)),
			ui.Text(c.Money(m.MoneyTaken)), ui.Text(c.Number(m.Visits)), ui.Text(c.Number(m.SignUps)))
	}
	return ui.Section(c.T("By month"), table), nil
}

func newDashboard(c *ui.Context, tx *postgres.Tx) (dashboard, error) {
	chosen := cmp.Or(c.Query("period"), "12m")
	periods := ui.Translate(c,
		ui.Option{Value: "month", Label: "This month"},
		ui.Option{Value: "last-month", Label: "Last month"},
		ui.Option{Value: "30d", Label: "Last 30 days"},
		ui.Option{Value: "12m", Label: "Last 12 months"},
		ui.Option{Value: "24m", Label: "Last 24 months"},
	)
	for _, p := range periods {
		c.Page.Tabs = append(
			c.Page.Tabs,
			ui.Tab{Label: p.Label, URL: c.Here("period", p.Value), Current: p.Value == chosen},
		)
	}
	thisMonth := c.Today()[:8] + "01"
	from, to, daily := thisMonth.AddMonths(-11), c.Today(), false
	switch chosen {
	case "month":
		from, daily = thisMonth, true
	case "last-month":
		from, to, daily = thisMonth.AddMonths(-1), thisMonth.AddDays(-1), true
	case "30d":
		from, daily = to.AddDays(-29), true
	case "24m":
		from = thisMonth.AddMonths(-23)
	}
	period, err := analytics.ParsePeriod(tx, string(from), string(to))
	return dashboard{c: c, tx: tx, period: period, daily: daily}, err
}

// month writes 2026-03-01 as 03/26.
func month(d date.Date) string { return string(d[5:7] + "/" + d[2:4]) }

func dayOfMonth(d date.Date) string { return string(d[8:]) }

func (d dashboard) activity() (totals ui.Stats, visitors ui.Card, err error) {
	c, byTime, label := d.c, analytics.Monthly, month
	if d.daily {
		byTime, label = analytics.Daily, dayOfMonth
	}
	activity, err := byTime(d.tx, d.period)
	if err != nil {
		return nil, ui.Card{}, err
	}
	members, err := analytics.VisitsPerMember(d.tx, d.period)
	if err != nil {
		return nil, ui.Card{}, err
	}
	var sum analytics.Activity
	columns := make([]ui.Column, len(activity))
	for i, a := range activity {
		sum.SignUps, sum.Visits, sum.Revenue = sum.SignUps+a.SignUps, sum.Visits+a.Visits, sum.Revenue+a.Revenue
		sum.MoneyTaken += a.MoneyTaken
		columns[i] = ui.Column{Label: label(a.Start), Values: []int64{a.ReturningVisitors, a.NewVisitors}}
	}
	totals = ui.Stats{
		ui.Is(c.T("Revenue"), c.Money(sum.Revenue)),
		ui.Is(c.T("Money taken"), c.Money(sum.MoneyTaken)),
		ui.Is(c.T("Visits"), c.Number(sum.Visits)),
		ui.Is(c.T("New customers"), c.Number(sum.SignUps)),
		ui.Is(c.T("Visits per member"), c.Fraction(members.PerMember, 1)),
	}
	visitors = ui.Card{Title: c.T("New and returning"), Text: c.T("No visit was recorded in this period.")}
	if sum.Visits > 0 {
		visitors.Text = c.T("Customers who came")
		visitors.Blocks = []ui.Block{ui.Bars(visitors.Title, []string{c.T("Returning"), c.T("First visit")}, columns)}
	}
	return totals, visitors, nil
}

// retention always shows a year, since a shorter period has no cohorts to compare.
func (d dashboard) retention() (ui.Card, error) {
	year, err := analytics.ParsePeriod(d.tx, "", "")
	if err != nil {
		return ui.Card{}, err
	}
	cohorts, err := analytics.Cohorts(d.tx, year)
	if err != nil {
		return ui.Card{}, err
	}
	var rows []ui.HeatRow
	for _, cohort := range cohorts {
		if cohort.Size > 0 {
			label := fmt.Sprintf("%s (%s)", month(cohort.Month), d.c.Number(cohort.Size))
			rows = append(rows, ui.HeatRow{Label: label, Percents: cohort.Percent})
		}
	}
	card := ui.Card{
		Title: d.c.T("Retention"), Text: d.c.T("Percent who came again, by month of first visit and months since"),
	}
	if rows != nil {
		card.Blocks = []ui.Block{ui.HeatMap(card.Text, rows)}
	}
	return card, nil
}

func ranking(people []analytics.Ranked, describe func(analytics.Ranked) (detail, aside string)) (list ui.List) {
	for _, p := range people[:min(len(people), topCustomers)] {
		item := ui.Item{
			Title: cmp.Or(strings.TrimSpace(p.FirstName+" "+p.LastName), "–"),
			URL:   customers.URL(p.CustomerID),
		}
		item.Detail, item.Aside = describe(p)
		list.Items = append(list.Items, item)
	}
	return list
}

func (d dashboard) value() (ui.Card, error) {
	value, err := analytics.LifetimeValue(d.tx)
	if err != nil {
		return ui.Card{}, err
	}
	c := d.c
	return ui.Card{Title: c.T("Lifetime value"), Blocks: []ui.Block{
		ui.Stats{ui.Is(c.T("Average"), c.Money(value.Average)), ui.Is(c.T("Median"), c.Money(value.Median))},
		ranking(value.Top, func(p analytics.Ranked) (string, string) {
			return c.T("Visits") + ": " + c.Number(p.Visits), c.Money(p.Spend)
		}),
	}}, nil
}

// shares draws values as one bar, with their counts in the legend.
func shares(c *ui.Context, title string, names []string, values ...int64) *ui.Chart {
	for i := range names {
		names[i] = c.T(names[i]) + ": " + c.Number(values[i])
	}
	return ui.Shares(title, names, values...)
}

var churnReasons = map[string]string{
	"absent":              "Away for longer than usual",
	"payment_failed":      "Membership payment failed",
	"membership_ended":    "Membership cancelled",
	"detractor":           "Would not recommend you",
	"missed_last_booking": "Missed the last booking",
}

func (d dashboard) churn() (ui.Card, error) {
	churn, err := analytics.ChurnRisk(d.tx)
	if err != nil {
		return ui.Card{}, err
	}
	c, title := d.c, d.c.T("Churn risk")
	return ui.Card{Title: title, Blocks: []ui.Block{
		shares(c, title, []string{"Low", "Medium", "High"}, churn.Low, churn.Medium, churn.High),
		ranking(churn.AtRisk, func(p analytics.Ranked) (string, string) {
			var reasons []string
			for _, reason := range p.ChurnReasons {
				reasons = append(reasons, c.T(churnReasons[reason.Code]))
			}
			return ui.Join(reasons...), c.Number(*cmp.Or(p.ChurnScore, new(0))) + " / 100"
		}),
	}}, nil
}

func (d dashboard) promoters() (ui.Card, error) {
	n, err := analytics.NetPromoterScore(d.tx, d.period)
	if err != nil {
		return ui.Card{}, err
	}
	c := d.c
	return ui.Card{
		Title: c.T("Net Promoter Score"),
		Text:  ui.When(n.Responses == 0, c.T("Switch on the review prompt under Automations to collect answers.")),
		Blocks: []ui.Block{
			ui.Stats{
				ui.Is(c.T("NPS"), c.Fraction(n.Score, 0)),
				ui.Is(c.T("Answers"), c.Number(n.Responses)),
				ui.Is(c.T("Average rating"), c.Fraction(n.AverageRating, 1)),
			},
			shares(
				c,
				c.T("NPS"),
				[]string{"Promoters", "Passives", "Detractors"},
				n.Promoters,
				n.Passives,
				n.Detractors,
			),
		},
	}, nil
}

func (d dashboard) breakage() (ui.Card, error) {
	b, err := analytics.VoucherBreakage(d.tx, d.period)
	if err != nil {
		return ui.Card{}, err
	}
	c, title, redeemed := d.c, d.c.T("Breakage"), b.ExpiredValue-b.Breakage
	legend := []string{c.T("Redeemed") + ": " + c.Money(redeemed), c.T("Expired") + ": " + c.Money(b.Breakage)}
	return ui.Card{Title: title, Blocks: []ui.Block{
		ui.Stats{
			ui.Is(c.T("Expired"), c.Money(b.Breakage)),
			ui.Is(c.T("Share (%)"), c.Fraction(b.Percent, 1)),
			ui.Is(c.T("Still to be redeemed"), c.Money(b.Outstanding)),
		},
		ui.Shares(title, legend, redeemed, b.Breakage),
	}}, nil
}
