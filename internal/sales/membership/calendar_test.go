package membership_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/product"
)

func plan(count int, unit product.Unit) *product.Product {
	return &product.Product{Price: 9000, Interval: product.Interval{IntervalUnit: unit, IntervalCount: count}}
}

// starting returns an active membership whose first period has not been billed.
func starting(day date.Date, p *product.Product) *membership.Membership {
	m := &membership.Membership{Status: membership.Active, StartsOn: day, AutoRenew: true}
	m.Adopt(p, nil)
	m.Reanchor(day)
	return m
}

// april returns a monthly membership that is billed for the 30 days of April 2026.
func april() *membership.Membership {
	m := starting("2026-04-01", plan(1, product.Month))
	m.BeginPeriod()
	return m
}

func pause(t *testing.T, m *membership.Membership, from, until string) {
	t.Helper()
	require.NoError(t, m.AddPause(membership.Window{StartsOn: from, ResumesOn: until}, "2026-04-01", nil))
}

func TestRenewalsAreCountedFromTheFirstDay(t *testing.T) {
	for _, tc := range []struct {
		name     string
		start    date.Date
		plan     *product.Product
		renewals []date.Date
	}{
		{"the 31st comes back", "2026-01-31", plan(1, product.Month), []date.Date{"2026-02-28", "2026-03-31"}},
		{"a leap February", "2028-01-30", plan(1, product.Month), []date.Date{"2028-02-29", "2028-03-30"}},
		{"quarters", "2026-11-30", plan(3, product.Month), []date.Date{"2027-02-28", "2027-05-30"}},
		{"over a change of clocks", "2026-03-20", plan(2, product.Week), []date.Date{"2026-04-03", "2026-04-17"}},
		{"from a leap day", "2028-02-29", plan(2, product.Year), []date.Date{"2030-02-28", "2032-02-29"}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			m, from := starting(tc.start, tc.plan), tc.start
			for _, renewal := range tc.renewals {
				first, last := m.BeginPeriod()
				assert.Equal(t, from, first)
				assert.Equal(t, renewal.AddDays(-1), last)
				assert.Equal(t, renewal, m.RenewsOn)
				from = renewal
			}
		})
	}
}

func TestAPlanWithAnotherIntervalCountsFromTheNextRenewal(t *testing.T) {
	m := april()
	m.Adopt(plan(1, product.Week), nil)
	first, last := m.BeginPeriod()
	assert.Equal(t, []date.Date{"2026-05-01", "2026-05-07"}, []date.Date{first, last})
}

func TestUnused(t *testing.T) {
	for today, want := range map[date.Date]int64{
		"2026-03-20": 10_000, // billed ahead of time
		"2026-04-01": 10_000,
		"2026-04-11": 6667,
		"2026-04-30": 333,
		"2026-05-01": 0,
		"2026-06-01": 0,
	} {
		assert.Equal(t, want, april().Unused(10_000, today), today)
	}
}

func TestAdmits(t *testing.T) {
	planned := []membership.Pause{{StartsOn: "2026-04-10", ResumesOn: "2026-04-20"}}
	for _, tc := range []struct {
		name   string
		status membership.Status
		ending bool
		pauses []membership.Pause
		day    date.Date
		want   bool
	}{
		{name: "before its start", status: membership.Active, day: "2026-03-31"},
		{name: "on its first day", status: membership.Active, day: "2026-04-01", want: true},
		{name: "after a renewal", status: membership.Active, day: "2026-09-01", want: true},
		{name: "past due", status: membership.PastDue, day: "2026-04-15", want: true},
		{name: "suspended", status: membership.Suspended, day: "2026-04-15"},
		{name: "cancelled", status: membership.Cancelled, day: "2026-04-15"},
		{name: "first payment under way", status: membership.Pending, day: "2026-04-15"},
		{name: "on its last day", status: membership.Active, ending: true, day: "2026-04-30", want: true},
		{name: "after its last day", status: membership.Active, ending: true, day: "2026-05-01"},
		{name: "as a pause starts", status: membership.Active, pauses: planned, day: "2026-04-10"},
		{name: "as it resumes", status: membership.Active, pauses: planned, day: "2026-04-20", want: true},
		{name: "added days", status: membership.Active, ending: true, pauses: planned, day: "2026-05-10", want: true},
		{name: "after added days", status: membership.Active, ending: true, pauses: planned, day: "2026-05-11"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			m := april()
			m.Status, m.AutoRenew, m.Pauses = tc.status, !tc.ending, tc.pauses
			assert.Equal(t, tc.want, m.Admits(tc.day))
		})
	}
}

func TestAddPause(t *testing.T) {
	for _, tc := range []struct{ name, from, until, refusal string }{
		{"from today by default", "", "2026-04-05", ""},
		{"right after another, up to the limit", "2026-04-20", "2026-05-10", ""},
		{"over the limit", "2026-04-20", "2026-05-11", "allows 30 days of pause within a year, of which 20 are left"},
		{"overlapping", "2026-04-19", "2026-04-25", "This overlaps the pause from 2026-04-10"},
		{"in the past", "2026-03-31", "2026-04-05", "starts_on must be from today to a year ahead"},
		{"too far ahead", "2027-04-03", "2027-04-05", "starts_on must be from today to a year ahead"},
		{"of no days", "2026-06-01", "2026-06-01", "resumes_on must be 1 to 366 days after starts_on"},
		{"on no real day", "2026-06-01", "2026-06-31", "resumes_on must be a real date"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			m := april()
			pause(t, m, "2026-04-10", "2026-04-20")
			err := m.AddPause(membership.Window{StartsOn: tc.from, ResumesOn: tc.until}, "2026-04-01", new(30))
			if tc.refusal != "" {
				assert.Contains(t, fault.From(err).Message, tc.refusal)
				assert.Len(t, m.Pauses, 1)
				return
			}
			require.NoError(t, err)
			require.Len(t, m.Pauses, 2)
			assert.Less(t, m.Pauses[0].StartsOn, m.Pauses[1].StartsOn)
		})
	}
}

func TestAPauseMovesTheRenewalOnceItBegins(t *testing.T) {
	m := april()
	pause(t, m, "2026-04-10", "2026-04-20")
	assert.False(t, m.BeginPause("2026-04-09"))
	assert.EqualValues(t, "2026-05-01", m.RenewsOn)

	assert.True(t, m.BeginPause("2026-04-10"))
	assert.False(t, m.BeginPause("2026-04-10"), "it begins only once")
	assert.EqualValues(t, "2026-05-11", m.RenewsOn)
	assert.Equal(t, membership.Paused, m.InGoodStanding("2026-04-19"))
	assert.Equal(t, membership.Active, m.InGoodStanding("2026-04-20"))

	m.BeginPeriod()
	assert.EqualValues(t, "2026-06-11", m.RenewsOn, "later renewals keep the new day")
}

func TestAPauseAfterTheRenewalWaitsForIt(t *testing.T) {
	m := april()
	pause(t, m, "2026-05-05", "2026-05-08")
	assert.False(t, m.BeginPause("2026-05-06"))
	m.BeginPeriod()
	assert.True(t, m.BeginPause("2026-05-06"))
	assert.EqualValues(t, "2026-06-04", m.RenewsOn)
}

func TestResume(t *testing.T) {
	for _, tc := range []struct {
		name            string
		today, renewsOn date.Date
		pausesLeft      int
		refused         bool
	}{
		{name: "a planned pause is dropped", today: "2026-04-05", renewsOn: "2026-05-01"},
		{name: "on its first day it is undone", today: "2026-04-10", renewsOn: "2026-05-01"},
		{name: "only the days taken are added", today: "2026-04-14", renewsOn: "2026-05-05", pausesLeft: 1},
		{name: "one that is over stays", today: "2026-04-20", renewsOn: "2026-05-11", pausesLeft: 1, refused: true},
	} {
		t.Run(tc.name, func(t *testing.T) {
			m := april()
			pause(t, m, "2026-04-10", "2026-04-20")
			m.BeginPause(tc.today)
			assert.Equal(t, tc.refused, fault.Has(m.Resume(tc.today), fault.Conflict))
			assert.Equal(t, tc.renewsOn, m.RenewsOn)
			assert.Len(t, m.Pauses, tc.pausesLeft)
			assert.True(t, m.Admits(tc.today))
		})
	}
}

func TestNextEvent(t *testing.T) {
	m := april()
	pause(t, m, "2026-04-10", "2026-04-20")
	m.Dunning.NextRetryOn = "2026-04-04"
	for today, want := range map[date.Date]date.Date{
		"2026-04-01": "2026-04-04",
		"2026-04-04": "2026-04-10",
		"2026-04-10": "2026-04-20",
		"2026-04-20": "2026-05-01",
		"2026-05-01": "",
	} {
		assert.Equal(t, want, m.NextEvent(today), today)
	}
}
