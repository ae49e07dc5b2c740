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

const dispatchPoll = 500 * time.Millisecond

// dispatch hands committed events to their readers until ctx ends. Organisations take turns, a batch
// each, so that a large import in one delays no other. Any number of processes may run it.
func dispatch(ctx context.Context, a *app.App) {
	for ctx.Err() == nil {
		if dispatchRound(ctx, a) > 0 {
			continue
		}
		select {
		case <-ctx.Done():
		case <-time.After(dispatchPoll):
		}
	}
}

// dispatchRound gives each reader a batch of each organisation's events, and returns how many were handled.
func dispatchRound(ctx context.Context, a *app.App) int {
	warn := func(message string, args ...any) {
		if ctx.Err() == nil {
			a.Log.WarnContext(ctx, message, args...)
		}
	}
	backlogs, err := postgres.Get(actor.AsPlatform(ctx), a.DB, event.Backlogs)
	if err != nil {
		warn("events could not be listed and will be tried again", "error", err)
		return 0
	}
	handled := 0
	for _, backlog := range backlogs {
		i := slices.IndexFunc(app.Readers, func(r event.Reader) bool { return r.Name == backlog.Reader })
		if i < 0 {
			continue // a reader of a newer release
		}
		n, err := postgres.Get(actor.AsSystem(ctx, backlog.OrgID), a.DB, app.Readers[i].Read)
		if err != nil {
			warn("events could not be handled and will be tried again",
				"org_id", backlog.OrgID, "reader", backlog.Reader, "error", err)
			continue
		}
		handled += n
	}
	return handled
}
