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
// each, so that one's import delays no other's welcome. Any number of processes may run it.
func dispatch(ctx context.Context, a *app.App) {
	for ctx.Err() == nil {
		backlogs, err := postgres.Get(actor.AsPlatform(ctx), a.DB, event.Backlogs)
		if err != nil && ctx.Err() == nil {
			a.Log.WarnContext(ctx, "events could not be listed and will be tried again", "error", err)
		}
		handled := 0
		for _, backlog := range backlogs {
			i := slices.IndexFunc(app.Readers, func(r event.Reader) bool { return r.Name == backlog.Reader })
			if i < 0 {
				continue // a newer release's
			}
			n, err := postgres.Get(actor.AsSystem(ctx, backlog.OrgID), a.DB, app.Readers[i].Read)
			if err == nil {
				handled += n
			} else if ctx.Err() == nil {
				a.Log.WarnContext(ctx, "events could not be handled and will be tried again", "org_id", backlog.OrgID, "reader", backlog.Reader, "error", err)
			}
		}
		if handled == 0 {
			select {
			case <-ctx.Done():
			case <-time.After(dispatchPoll):
			}
		}
	}
}
