package membership

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/base/date"
)

func TestWhatFollowsEachFailure(t *testing.T) {
	type failure struct {
		on      date.Date
		then    Consequence
		retryOn date.Date // empty if the membership ends
	}
	for _, tc := range []struct {
		name         string
		status       Status
		retryDays    []int
		suspendAfter int
		failures     []failure
	}{
		{name: "the default schedule", status: Active, retryDays: []int{3, 7, 14}, suspendAfter: 3, failures: []failure{
			{on: "2026-04-01", then: Remind, retryOn: "2026-04-04"},
			{on: "2026-04-04", then: Remind, retryOn: "2026-04-08"},
			{on: "2026-04-08", then: Suspend, retryOn: "2026-04-15"},
			{on: "2026-04-15", then: GiveUp},
		}},
		{name: "suspended once only", status: Active, retryDays: []int{1, 2}, suspendAfter: 1, failures: []failure{
			{on: "2026-04-01", then: Suspend, retryOn: "2026-04-02"},
			{on: "2026-04-02", then: Remind, retryOn: "2026-04-03"},
			{on: "2026-04-03", then: GiveUp},
		}},
		{name: "never suspended", status: Paused, retryDays: []int{5}, suspendAfter: 9, failures: []failure{
			{on: "2026-04-01", then: Remind, retryOn: "2026-04-06"},
			{on: "2026-04-06", then: GiveUp},
		}},
		{name: "a late outcome", status: Active, retryDays: []int{3, 7, 14}, suspendAfter: 9, failures: []failure{
			{on: "2026-04-01", then: Remind, retryOn: "2026-04-04"},
			{on: "2026-04-10", then: Remind, retryOn: "2026-04-11"},
			{on: "2026-04-11", then: Remind, retryOn: "2026-04-15"},
		}},
		{name: "no retries", status: Active, suspendAfter: 1, failures: []failure{
			{on: "2026-04-01", then: GiveUp},
		}},
		{name: "the first period", status: Pending, retryDays: []int{3, 7}, suspendAfter: 1, failures: []failure{
			{on: "2026-04-01", then: EndUnstarted},
		}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			m := &Membership{Status: tc.status}
			wantStatus := PastDue
			for i, f := range tc.failures {
				m.Dunning.Attempting = true
				assert.Equal(t, f.then, m.RecordFailure(f.on, tc.retryDays, tc.suspendAfter), "failure %d", i+1)
				if f.retryOn == "" {
					break
				}
				assert.Equal(t, Dunning{Failures: i + 1, Since: "2026-04-01", NextRetryOn: f.retryOn}, m.Dunning)
				assert.Equal(t, wantStatus, m.Status)
				if f.then == Suspend {
					m.Status, wantStatus = Suspended, Suspended // as the caller does
				}
			}
		})
	}
}

func TestWhichStepIsDue(t *testing.T) {
	const yesterday, today, tomorrow = "2026-04-03", "2026-04-04", "2026-04-05"
	for _, tc := range []struct {
		name    string
		dunning Dunning
		want    DunningStep
		counts  bool // whether a failure would now be counted
	}{
		{name: "before the day", dunning: Dunning{NextRetryOn: tomorrow}, want: Wait},
		{name: "on the day", dunning: Dunning{NextRetryOn: today}, want: Attempt, counts: true},
		{name: "after an outage", dunning: Dunning{NextRetryOn: yesterday}, want: Attempt, counts: true},
		{name: "just tried", dunning: Dunning{NextRetryOn: today, Attempting: true}, want: CountFailure, counts: true},
		{name: "asked for early", dunning: Dunning{NextRetryOn: tomorrow, RetryNow: true}, want: Retry},
		{name: "asked for when due", dunning: Dunning{NextRetryOn: today, RetryNow: true}, want: Retry, counts: true},
	} {
		t.Run(tc.name, func(t *testing.T) {
			assert.Equal(t, tc.want, tc.dunning.Advance(today))
			assert.Equal(t, tc.counts, tc.dunning.Attempting)
			assert.False(t, tc.dunning.RetryNow)
		})
	}
}
