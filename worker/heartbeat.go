package worker

import (
	"context"
	"errors"
	"time"

	"github.com/kith-crm/kith/internal/base/progress"
)

const (
	beatInterval = 2 * time.Second
	// stallLimit is how long an activity that reports its progress may make none.
	stallLimit = 5 * time.Minute
)

var errStalled = errors.New("the activity made no progress for " + stallLimit.String())

// heartbeat beats until ctx ends, which tells Temporal that the worker lives. The beats of a long activity carry its
// progress, and end with errStalled when that stands still. An activity resumes from PostgreSQL, not from them.
func heartbeat(ctx context.Context, meter *progress.Meter, beat func(context.Context, ...any)) error {
	var (
		last  int64
		still time.Duration
	)
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(beatInterval):
		}
		done, reported := meter.Read()
		if !reported {
			beat(ctx)
			continue
		}
		if done != last {
			last, still = done, 0
		}
		if still += beatInterval; still > stallLimit {
			return errStalled
		}
		beat(ctx, done)
	}
}
