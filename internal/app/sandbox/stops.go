package sandbox

import (
	"slices"
	"time"

	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/webhook"
)

const (
	// together is how close things must fall due to share a stop.
	together = time.Minute
	// recurringLag is how late a recurring sweep may be on the way. Stopping every few minutes for each would take
	// longer than all else.
	recurringLag = 24 * time.Hour
)

// isWebhook marks the work that depends on somebody else's server. The clock wakes it, but does not stop for it.
func isWebhook(w outbox.Work) bool { return w.Workflow == webhook.Workflow.Name }

// isDateSweep marks the sweep that starts journeys on birthdays and other dates.
func isDateSweep(w outbox.Work) bool { return w.Workflow == "Automations" }

// A route is where a clock is going.
type route struct {
	target time.Time
	// nextDate is when the date sweep next has somebody to let in, if that is known to be on the way.
	nextDate time.Time
}

// due returns when work is done on the way. All that is due is done by the target.
func (r route) due(w outbox.Work) time.Time {
	switch {
	case w.DueAt.After(r.target):
		return *w.DueAt
	case isDateSweep(w) && !w.DueAt.After(r.nextDate):
		return r.nextDate
	case isDateSweep(w):
		return r.target
	case w.Recurring:
		return earliest(w.DueAt.Add(recurringLag), r.target)
	}
	return *w.DueAt
}

// dueAt returns the work that is to be done at a moment.
func (r route) dueAt(work []outbox.Work, moment time.Time) []outbox.Work {
	return slices.DeleteFunc(slices.Clone(work), func(w outbox.Work) bool {
		return w.Workflow == Workflow.Name || r.due(w).After(moment)
	})
}

// nextStop returns the first moment after now at which something is due, or else the target.
func (r route) nextStop(work []outbox.Work, now time.Time) time.Time {
	moments := []time.Time{r.target}
	for _, w := range work {
		if at := r.due(w); at.After(now) && at.Before(r.target) && !isWebhook(w) {
			moments = append(moments, at)
		}
	}
	return latest(slices.DeleteFunc(moments, earliest(moments...).Add(together).Before)...)
}

func earliest(moments ...time.Time) time.Time { return slices.MinFunc(moments, time.Time.Compare) }

func latest(moments ...time.Time) time.Time { return slices.MaxFunc(moments, time.Time.Compare) }
