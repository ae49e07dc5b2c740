package membership

import (
	"cmp"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
)

// Dunning is how far the collection of the oldest open order has come.
type Dunning struct {
	OrderID uuid.UUID `json:"order_id,omitzero"`
	// Attempting is set from a scheduled attempt until its outcome has been counted.
	Attempting bool `json:"attempting,omitempty"`
	// RetryNow asks for one more attempt, outside the schedule.
	RetryNow    bool      `json:"retry_now,omitempty"`
	Failures    int       `json:"failures"`
	Since       date.Date `json:"since,omitempty"`
	NextRetryOn date.Date `json:"next_retry_on,omitempty"`
	// Notice is what the member has yet to be told, of the failure that was counted on NoticeSince.
	Notice      Consequence `json:"notice,omitempty"`
	NoticeSince date.Date   `json:"notice_since,omitempty"`
}

// DunningStep is what dunning has to do next.
type DunningStep string

// The steps.
const (
	Wait         DunningStep = "wait"          // the next attempt is not due yet
	Attempt      DunningStep = "attempt"       // collect in the membership's own way
	Retry        DunningStep = "retry"         // collect on request, from a saved method or the wallet
	CountFailure DunningStep = "count_failure" // the last attempt left the order open
)

// Advance returns the step that is due for an open order with no payment under way, and notes an attempt as begun.
// A retry on request counts as a failure only if a scheduled attempt was due anyway.
func (d *Dunning) Advance(today date.Date) DunningStep {
	due := d.NextRetryOn <= today
	switch {
	case d.RetryNow:
		d.RetryNow = false
		d.Attempting = d.Attempting || due
		return Retry
	case d.Attempting:
		return CountFailure
	case due:
		d.Attempting = true
		return Attempt
	}
	return Wait
}

// Consequence is what a failed attempt leads to.
type Consequence string

// The consequences.
const (
	Remind       Consequence = "remind"
	Suspend      Consequence = "suspend"
	EndUnstarted Consequence = "end_unstarted" // the first period was never paid, and gets no retries
	GiveUp       Consequence = "give_up"       // the last retry has failed
)

// RecordFailure counts a failed attempt and schedules the next one. retryDays count from the first failure.
// It makes the membership past due, and leaves suspending and ending to the caller, who audits each of them.
func (m *Membership) RecordFailure(today date.Date, retryDays []int, suspendAfter int) Consequence {
	d := &m.Dunning
	d.Attempting = false
	d.Failures++
	d.Since = cmp.Or(d.Since, today)
	if m.Status == Pending {
		return EndUnstarted
	}
	if d.Failures > len(retryDays) {
		return GiveUp
	}
	// If the schedule has fallen behind, there is still at most one attempt a day.
	d.NextRetryOn = max(d.Since.AddDays(retryDays[d.Failures-1]), today.AddDays(1))
	if m.Status == Suspended {
		return Remind
	}
	m.Status = PastDue
	if d.Failures >= suspendAfter {
		return Suspend
	}
	return Remind
}
