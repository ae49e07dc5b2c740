package worker

import (
	"context"
	"fmt"
	"time"

	"go.temporal.io/api/serviceerror"
	workflowpb "go.temporal.io/api/workflow/v1"
	"go.temporal.io/sdk/client"
	"golang.org/x/sync/errgroup"

	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/app/backup"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/workflows"
)

const (
	journalPoll = time.Second
	// journalPause is the wait after a failure, and journalGrace what the last changes get when the worker stops.
	journalPause = 10 * time.Second
	journalGrace = 3 * time.Second
)

// keepJournal writes changes to the journal until ctx ends. It is no workflow, because it follows every invoice within
// a second, and must work while Temporal is down.
func keepJournal(ctx context.Context, a *app.App) {
	for ctx.Err() == nil {
		pause := journalPoll
		if err := a.Backups.WriteJournal(ctx); err != nil && ctx.Err() == nil {
			a.Log.WarnContext(ctx, "the journal could not be written and will be tried again", "error", err)
			pause = journalPause
		}
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), journalGrace)
	defer cancel()
	_ = a.Backups.WriteJournal(ctx) // what is left stays in the queue
}

// askForBackup has a backup that is due made now, so that wrong settings show at once and not within the hour.
func askForBackup(ctx context.Context, a *app.App, temporal client.Client) {
	if a.Backups.Destination == nil {
		return
	}
	err := temporal.ScheduleClient().GetHandle(ctx, workflows.BackupName).Trigger(ctx, client.ScheduleTriggerOptions{})
	if err != nil && ctx.Err() == nil {
		a.Log.WarnContext(ctx, "a backup could not be started now, and is left to its schedule", "error", err)
	}
}

// endRunsFromBeforeRestore terminates the runs whose histories know of things that a restore has undone, before a
// worker takes them further. The reconciler then starts those that the rows call for.
//
// The runs that the backup already had, and that read their row whenever they wake, are left: there are very many.
func (r *reconciler) endRunsFromBeforeRestore(ctx context.Context) error {
	return r.App.Backups.ReplaceRuns(ctx, func(restored backup.Restored) error {
		query := fmt.Sprintf("ExecutionStatus = 'Running' AND %s IS NOT NULL AND StartTime < '%s' AND "+
			"(StartTime > '%s' OR WorkflowType NOT IN ('Membership', 'Journey', 'Webhook'))", outbox.OrgAttribute,
			restored.RestoredAt.Format(time.RFC3339Nano), restored.TakenAt.Format(time.RFC3339Nano))
		var group errgroup.Group
		group.SetLimit(relayBatch)
		listErr := r.eachRun(ctx, query, func(run *workflowpb.WorkflowExecutionInfo) {
			group.Go(func() error {
				id := run.GetExecution()
				err := r.Temporal.TerminateWorkflow(ctx, id.GetWorkflowId(), id.GetRunId(), "a backup was restored")
				if is[*serviceerror.NotFound](err) {
					return nil
				}
				return err
			})
		})
		if err := group.Wait(); err != nil {
			return fmt.Errorf("end a run: %w", err)
		}
		return listErr
	})
}
