// Package worker is everything that talks to Temporal: the workers, the outbox relay, schedules
// and the namespace's set-up.
package worker

import (
	"context"
	"time"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/worker"
	"golang.org/x/sync/errgroup"

	"github.com/kith-crm/kith/activities"
	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/workflows"
)

// activitySlots is how many activities of each queue one process runs at once. Bulk work gets few,
// so that it cannot take all database connections.
var activitySlots = map[outbox.Queue]int{outbox.Interactive: 64, outbox.Bulk: 4}

// Run waits for Temporal and S3, calls ready, and works until ctx ends.
func Run(ctx context.Context, a *app.App, temporal client.Client, ready func()) error {
	if !prepare(ctx, a, temporal) {
		return nil
	}
	group, ctx := errgroup.WithContext(ctx)
	stop := make(chan any)
	context.AfterFunc(ctx, func() { close(stop) })
	for queue, slots := range activitySlots {
		w := worker.New(temporal, string(queue), worker.Options{
			MaxConcurrentActivityExecutionSize: slots,
			MaxConcurrentActivityTaskPollers:   4,
			MaxConcurrentWorkflowTaskPollers:   4,
			WorkerStopTimeout:                  10 * time.Second,
			// Workflow code does no real work, but a starved CPU can hold it past the default second.
			DeadlockDetectionTimeout:    5 * time.Second,
			DisableRegistrationAliasing: true,
			Interceptors:                []interceptor.WorkerInterceptor{&activityRules{metrics: a.Metrics}},
		})
		workflows.Register(w)
		w.RegisterActivity(&activities.Activities{App: a})
		group.Go(func() error { return w.Run(stop) })
	}
	group.Go(func() error {
		Relay{App: a, Temporal: temporal}.Run(ctx)
		return nil
	})
	group.Go(func() error {
		dispatch(ctx, a)
		return nil
	})
	ready()
	return group.Wait()
}
