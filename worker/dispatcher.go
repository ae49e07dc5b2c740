package worker

import (
	"context"
	"slices"
	"time"

	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/event"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	dispatchPoll = 500 * time.Millisecond
	// readersAtOnce is how many batches of events one process handles side by side.
	readersAtOnce = 4
)

// A dispatcher hands committed events to their readers. Organisations take turns, a batch each, and several at once,
// so that neither a large import nor a failure in one delays another. Any number of processes may run one.
type dispatcher struct {
	app     *app.App
	waiting []event.Backlog
	reading map[event.Backlog]bool
	read    chan batch
}

// A batch is what came of one turn.
type batch struct {
	event.Backlog
	handled int
}

// dispatch runs a dispatcher until ctx ends.
func dispatch(ctx context.Context, a *app.App) {
	d := dispatcher{app: a, reading: map[event.Backlog]bool{}, read: make(chan batch)}
	poll := time.NewTicker(dispatchPoll)
	defer poll.Stop()
	for {
		select {
		case <-ctx.Done():
			for range len(d.reading) {
				<-d.read
			}
			return
		case <-poll.C:
			d.findBacklogs(ctx)
		case b := <-d.read:
			delete(d.reading, b.Backlog)
			if b.handled > 0 {
				d.waiting = append(d.waiting, b.Backlog) // there may be more
			}
		}
		for len(d.waiting) > 0 && len(d.reading) < readersAtOnce {
			next := d.waiting[0]
			d.waiting, d.reading[next] = d.waiting[1:], true
			go func() { d.read <- batch{next, readBatch(ctx, a, next)} }()
		}
	}
}

func (d *dispatcher) findBacklogs(ctx context.Context) {
	backlogs, err := postgres.Get(actor.AsPlatform(ctx), d.app.DB, event.Backlogs)
	if err != nil && ctx.Err() == nil {
		d.app.Log.WarnContext(ctx, "events could not be listed and will be tried again", "error", err)
	}
	for _, backlog := range backlogs {
		if !d.reading[backlog] && !slices.Contains(d.waiting, backlog) {
			d.waiting = append(d.waiting, backlog)
		}
	}
}

// readBatch gives a reader its next events, and returns how many it handled.
func readBatch(ctx context.Context, a *app.App, backlog event.Backlog) int {
	i := slices.IndexFunc(app.Readers, func(r event.Reader) bool { return r.Name == backlog.Reader })
	if i < 0 {
		return 0 // a reader of a newer release
	}
	handled, err := postgres.Get(actor.AsSystem(ctx, backlog.OrgID), a.DB, app.Readers[i].Read)
	if err == nil {
		return handled
	}
	if ctx.Err() == nil {
		a.Log.WarnContext(ctx, "events could not be handled and will be tried again",
			"org_id", backlog.OrgID, "reader", backlog.Reader, "error", err)
	}
	return 0
}
