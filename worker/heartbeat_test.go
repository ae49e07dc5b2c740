package worker

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/base/progress"
)

func TestHeartbeatsFollowProgress(t *testing.T) {
	for name, c := range map[string]struct {
		everyMinute func(context.Context)
		ends        error
		lastBeat    []any
	}{
		"work that reports nothing is left to its timeout": {func(context.Context) {}, nil, nil},
		"work that gets on":      {func(ctx context.Context) { progress.Add(ctx, 5) }, nil, []any{int64(100)}},
		"work that stands still": {progress.Begin, errStalled, []any{int64(0)}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				meter, ended := new(progress.Meter), make(chan error, 1)
				ctx, stop := context.WithCancel(progress.With(t.Context(), meter))
				var last []any
				go func() {
					ended <- heartbeat(ctx, meter, func(_ context.Context, details ...any) { last = details })
				}()
				for range 20 {
					c.everyMinute(ctx)
					time.Sleep(time.Minute)
				}
				stop()
				assert.Equal(t, c.ends, <-ended)
				assert.Equal(t, c.lastBeat, last)
			})
		})
	}
}
