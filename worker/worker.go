// Package worker is everything that talks to Temporal: the workers, the outbox relay, the reconciler,
// schedules and the namespace's set-up.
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
	"github.com/kith-crm/kith/workflows"
)

// Run waits for Temporal and S3, calls ready, and works until ctx ends.
func Run(ctx context.Context, a *app.App, temporal client.Client, ready func()) error {
	relay := Relay{App: a, Temporal: temporal}
	reconciler := newReconciler(relay)
	namespace := &namespace{app: a, temporal: temporal}
	if !namespace.prepare(ctx, reconciler.endRunsFromBeforeRestore) {
		return nil
	}
	group, ctx := errgroup.WithContext(ctx)
	stop := make(chan any)
	context.AfterFunc(ctx, func() { close(stop) })
	for queue, room := range rooms(a.Config) {
		w := worker.New(temporal, string(queue), worker.Options{
			MaxConcurrentActivityExecutionSize: room.slots.Size,
			MaxConcurrentActivityTaskPollers:   4,
			MaxConcurrentWorkflowTaskPollers:   4,
			WorkerStopTimeout:                  stopTimeout(queue),
			// Workflow code does no real work, but a starved CPU can hold it past the default second.
			DeadlockDetectionTimeout:    5 * time.Second,
			DisableRegistrationAliasing: true,
			Interceptors: []interceptor.WorkerInterceptor{
				&routing{}, &activityRules{metrics: a.Metrics, room: room},
			},
		})
		workflows.Installation{BaseURL: a.Config.BaseURL, LacksStatusAttribute: namespace.lacksStatus}.Register(w)
		w.RegisterActivity(&activities.Activities{App: a})
		group.Go(func() error { return w.Run(stop) })
	}
	reconciler.askForSurvey()
	for _, loop := range []func(context.Context){
		relay.Run, reconciler.runPasses, reconciler.runSurveys,
		func(ctx context.Context) { namespace.watch(ctx, reconciler.askForSurvey) },
		func(ctx context.Context) { dispatch(ctx, a) },
		func(ctx context.Context) { keepJournal(ctx, a) },
		func(ctx context.Context) { askForBackup(ctx, a, temporal) },
	} {
		group.Go(func() error {
			loop(ctx)
			return nil
		})
	}
	ready()
	return group.Wait()
}
