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

// dueOnTheWay returns when work is done by a clock that is advancing to a target.
func dueOnTheWay(w outbox.Work, target time.Time) time.Time {
	if !w.Recurring || w.DueAt.After(target) {
		return *w.DueAt
	}
	return slices.MinFunc([]time.Time{w.DueAt.Add(recurringLag), target}, time.Time.Compare)
}

// dueAt returns the work that is to be done at a moment on the way to a target.
func dueAt(work []outbox.Work, moment, target time.Time) []outbox.Work {
	return slices.DeleteFunc(slices.Clone(work), func(w outbox.Work) bool {
		return w.Workflow == Workflow.Name || dueOnTheWay(w, target).After(moment)
	})
}

// nextStop returns the first moment after now at which something is due, or else the target.
func nextStop(work []outbox.Work, now, target time.Time) time.Time {
	moments := []time.Time{target}
	for _, w := range work {
		if at := dueOnTheWay(w, target); at.After(now) && at.Before(target) && !isWebhook(w) {
			moments = append(moments, at)
		}
	}
	last := slices.MinFunc(moments, time.Time.Compare).Add(together)
	return slices.MaxFunc(slices.DeleteFunc(moments, last.Before), time.Time.Compare)
}
