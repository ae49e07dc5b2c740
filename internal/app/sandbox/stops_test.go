package sandbox

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/platform/outbox"
)

func TestWhereTheClockStops(t *testing.T) {
	const day, target = 24 * time.Hour, 10 * 24 * time.Hour
	now := time.Date(2031, 1, 1, 12, 0, 0, 0, time.UTC)
	way := route{target: now.Add(target), nextDate: now.Add(5 * day)}
	run := func(name string, in time.Duration) outbox.Work {
		return outbox.Work{Workflow: name, DueAt: new(now.Add(in)), Recurring: name == "Segments"}
	}
	for name, c := range map[string]struct {
		work  []outbox.Work
		stop  time.Duration
		woken int
	}{
		"nothing is due": {nil, target, 0},
		"the earliest":   {[]outbox.Work{run("Journey", 3*day), run("Membership", 2*day)}, 2 * day, 1},
		"close together": {
			[]outbox.Work{run("Journey", day), run("Journey", day+time.Second)}, day + time.Second, 2,
		},
		"a birthday":            {[]outbox.Work{run("Automations", time.Minute)}, 5 * day, 1},
		"after the birthday":    {[]outbox.Work{run("Automations", 6*day)}, target, 1},
		"left behind":           {[]outbox.Work{run("Payment", -day)}, target, 1},
		"a webhook":             {[]outbox.Work{run("Webhook", time.Hour)}, target, 1},
		"the advance itself":    {[]outbox.Work{run("AdvanceClock", -time.Hour)}, target, 0},
		"recurring":             {[]outbox.Work{run("Segments", time.Minute)}, day + time.Minute, 1},
		"recurring, on the way": {[]outbox.Work{run("Segments", time.Minute), run("Journey", time.Hour)}, time.Hour, 1},
		"recurring at the end":  {[]outbox.Work{run("Segments", target-time.Hour)}, target, 1},
	} {
		stop := way.nextStop(c.work, now)
		assert.Equal(t, c.stop, stop.Sub(now), name)
		assert.Len(t, way.dueAt(c.work, stop), c.woken, name)
	}
}
