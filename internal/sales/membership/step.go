package membership

import "github.com/kith-crm/kith/internal/base/date"

// Step is something that falls due for a membership. Package checkout takes it, and its workflow has an activity
// for each.
type Step string

// The steps.
const (
	NoStep         Step = ""
	StepRenew      Step = "renew"       // bill the next period
	StepCharge     Step = "charge"      // try to collect the oldest open order
	StepFallBehind Step = "fall_behind" // count a failed attempt, which leaves access as it is
	StepSuspend    Step = "suspend"     // count the failed attempt that takes access away
	StepNotify     Step = "notify"      // tell the member of the last failure
	StepCancel     Step = "cancel"      // count the failed attempt that ends it
	StepPause      Step = "pause"
	StepResume     Step = "resume"
	StepEnd        Step = "end" // it does not renew, and its last period is over
)

// PauseStep returns the step that begins or ends a pause, if one is due.
func (m *Membership) PauseStep(today date.Date) Step {
	standing := m.InGoodStanding(today)
	switch {
	case m.duePause(today) != nil, m.Status == Active && standing == Paused:
		return StepPause
	case m.Status == Paused && standing == Active:
		return StepResume
	}
	return NoStep
}

// RenewalStep returns the step that follows the last billed period, if that is over.
func (m *Membership) RenewalStep(today date.Date) Step {
	begun := m.PeriodDays > 0
	switch {
	case today < m.RenewsOn:
		return NoStep
	case begun && !m.AutoRenew:
		return StepEnd
	case m.Dunning.Failures > 0, begun && m.Status == Pending:
		return NoStep // no new debt on top of an overdue one
	}
	return StepRenew
}

// CalendarStep returns the step that a later day will bring if nothing changes until then, as far as the membership
// alone tells. It does not know what dunning will find.
func (m *Membership) CalendarStep(day date.Date) Step {
	if step := m.PauseStep(day); step != NoStep || m.Dunning != (Dunning{}) {
		return step
	}
	return m.RenewalStep(day)
}

// DunningStep returns the step that is due for an open order with no payment under way. It changes nothing.
func (m *Membership) DunningStep(today date.Date, retryDays []int, suspendAfter int) Step {
	trial := *m
	switch trial.Dunning.Advance(today) {
	case Wait:
		return NoStep
	case Attempt, Retry:
		return StepCharge
	}
	switch trial.RecordFailure(today, retryDays, suspendAfter) {
	case Remind:
		return StepFallBehind
	case Suspend:
		return StepSuspend
	}
	return StepCancel
}
