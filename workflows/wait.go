package workflows

import (
	"cmp"
	"slices"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/platform/outbox"
)

// awaitChange sleeps until the workflow's row is said to have changed, or for at most timeout.
func awaitChange(ctx workflow.Context, timeout time.Duration, summary string) error {
	_, err := awaitSignal(ctx, timeout, summary)
	return err
}

// awaitSignal is awaitChange, and reports whether a signal came. A signal's name gives its cause to whoever reads the
// history. To the run they all mean the same: read the row again.
func awaitSignal(ctx workflow.Context, timeout time.Duration, summary string) (signalled bool, err error) {
	s := storyOf(ctx)
	if s.upToDate() && len(takeSignals(ctx)) > 0 {
		return true, nil
	}
	s.status, s.waiting = cmp.Or(s.status, statusWaiting), summary
	s.publish()
	defer func() {
		s.waiting = ""
		s.show()
	}()

	timing, cancelTimer := workflow.WithCancel(ctx)
	// A second at least, so that a worker whose clock lags does not spin.
	timer := workflow.NewTimerWithOptions(timing, max(timeout, time.Second), workflow.TimerOptions{Summary: summary})
	for !signalled && !timer.IsReady() {
		err := workflow.Await(ctx, func() bool {
			return timer.IsReady() || len(pendingSignals(ctx)) > 0
		})
		if err != nil {
			return false, err
		}
		// A worker of the first release knew only one name, and slept through the others.
		names := takeSignals(ctx)
		signalled = slices.Contains(names, outbox.Changed) || len(names) > 0 && s.upToDate()
	}
	if !signalled {
		return false, ctx.Err()
	}
	if s.upToDate() {
		cancelTimer()
	}
	return true, nil
}

// takeSignals receives all signals that have come, and returns their names.
func takeSignals(ctx workflow.Context) []string {
	names := pendingSignals(ctx)
	for _, name := range names {
		for signals := workflow.GetSignalChannel(ctx, name); signals.Len() > 0; {
			signals.ReceiveAsync(nil)
		}
	}
	return names
}

// pendingSignals returns the names of the signals that have not been received. They come from a map, so they are
// sorted.
func pendingSignals(ctx workflow.Context) []string {
	names := workflow.GetUnhandledSignalNames(ctx) //workflowcheck:ignore
	slices.Sort(names)
	return names
}
