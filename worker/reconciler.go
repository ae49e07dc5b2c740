package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/google/uuid"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	workflowpb "go.temporal.io/api/workflow/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/converter"
	"golang.org/x/sync/errgroup"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/clock"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

const (
	// organisationsAtOnce is how many the reconciler works on side by side.
	organisationsAtOnce = 4
	// visibilityLag allows for a run that Temporal lists late, and for a difference between the clocks.
	visibilityLag = time.Minute
	// restPasses is for how many passes a late run is left alone once it has been looked at.
	restPasses = 5
)

// The reconciler gives every live row a live run. Each worker has one, and they need no agreement, because starting
// a run that is there does nothing.
type reconciler struct {
	Relay
	interval time.Duration
	// wall is the time as Temporal has it. Tests move the App's clock.
	wall clock.Clock
	// surveys asks for a pass over all live rows.
	surveys chan struct{}
	resting sync.Map // of what was looked after lately
}

func newReconciler(relay Relay) *reconciler {
	return &reconciler{Relay: relay, interval: relay.App.Config.ReconcileInterval, surveys: make(chan struct{}, 1)}
}

func (r *reconciler) askForSurvey() {
	select {
	case r.surveys <- struct{}{}:
	default:
	}
}

// runSurveys goes over all live rows whenever that is asked for. It runs beside the passes, so that work which is due
// does not wait for it.
func (r *reconciler) runSurveys(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-r.surveys:
		}
		if err := r.survey(ctx); err != nil && ctx.Err() == nil {
			r.App.Log.WarnContext(ctx, "the live rows could not all be checked and will be tried again", "error", err)
			time.AfterFunc(r.interval, r.askForSurvey)
		}
	}
}

// runPasses looks after the runs that have ended badly or are late, until ctx ends.
func (r *reconciler) runPasses(ctx context.Context) {
	since := r.wall.Now()
	for {
		began := r.wall.Now()
		endedErr := r.restartEnded(ctx, since.Add(-visibilityLag))
		if endedErr == nil {
			since = began
		}
		if err := errors.Join(endedErr, r.wakeLate(ctx)); err != nil && ctx.Err() == nil {
			r.App.Log.WarnContext(ctx, "the runs could not all be reconciled and will be tried again", "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(r.interval - r.wall.Now().Sub(began)):
		}
	}
}

// survey starts the run of every live row that has none.
func (r *reconciler) survey(ctx context.Context) error {
	all := func(tx *postgres.Tx) ([]uuid.UUID, error) { return org.IDs(tx, uuid.Nil, 1<<30) }
	return r.inOrganisations(ctx, all, func(ctx context.Context, orgID uuid.UUID) error {
		live, err := postgres.Get(ctx, r.App.DB, outbox.Live)
		if err != nil {
			return fmt.Errorf("list the live rows: %w", err)
		}
		if err := r.startMissing(ctx, orgID, live); err != nil {
			return err
		}
		return r.checkErrands(ctx, orgID, true)
	})
}

func (r *reconciler) startMissing(ctx context.Context, orgID uuid.UUID, live []outbox.Work) error {
	if len(live) == 0 {
		return nil
	}
	running := map[string]bool{}
	query := fmt.Sprintf("%s = '%s' AND ExecutionStatus = 'Running'", outbox.OrgAttribute, orgID)
	err := r.eachRun(ctx, query, func(run *workflowpb.WorkflowExecutionInfo) {
		running[run.GetExecution().GetWorkflowId()] = true
	})
	if err != nil {
		return err
	}
	for _, work := range live {
		if running[work.WorkflowID()] {
			continue
		}
		run, err := r.describe(ctx, work)
		if err != nil {
			return err
		}
		if err := r.revive(ctx, orgID, work, run); err != nil {
			return err
		}
	}
	return nil
}

// restartEnded replaces the runs that have ended without finishing their work.
func (r *reconciler) restartEnded(ctx context.Context, since time.Time) error {
	query := fmt.Sprintf("ExecutionStatus IN ('Terminated', 'Canceled', 'Failed', 'TimedOut') AND CloseTime > '%s'",
		since.Format(time.RFC3339))
	var failure error
	err := r.eachRun(ctx, query, func(run *workflowpb.WorkflowExecutionInfo) {
		var orgID uuid.UUID
		attribute := run.GetSearchAttributes().GetIndexedFields()[outbox.OrgAttribute]
		if attribute == nil || converter.GetDefaultDataConverter().FromPayload(attribute, &orgID) != nil {
			return // it belongs to no organisation, and so to no row
		}
		id, subject := run.GetExecution().GetWorkflowId(), run.GetExecution().GetRunId()
		if run.GetStatus() == enums.WORKFLOW_EXECUTION_STATUS_FAILED {
			subject = id // whatever made it fail is likely to fail the next run too
		}
		failure = cmp.Or(r.unlessResting(subject, func() error {
			r.App.Log.InfoContext(ctx, "a run ended early, and is started again if it is still needed",
				"org_id", orgID, "workflow_id", id, "status", run.GetStatus().String())
			return r.restart(ctx, orgID, id, again)
		}), failure)
	})
	return errors.Join(err, failure)
}

// wakeLate gets the runs going whose rows have been due since before the last pass.
func (r *reconciler) wakeLate(ctx context.Context) error {
	behind := func(tx *postgres.Tx) ([]uuid.UUID, error) { return outbox.OrganisationsBehind(tx, r.interval) }
	return r.inOrganisations(ctx, behind, func(ctx context.Context, orgID uuid.UUID) error {
		late, err := postgres.Get(ctx, r.App.DB, func(tx *postgres.Tx) ([]outbox.Work, error) {
			return outbox.Due(tx, tx.Now.Add(-r.interval))
		})
		if err != nil {
			return fmt.Errorf("list the late rows: %w", err)
		}
		for _, work := range late {
			if work.Sweep {
				continue // its schedule starts it, unless an operator has paused that
			}
			nudge := func() error { return r.nudge(ctx, orgID, work) }
			if err := r.unlessResting(work.WorkflowID()+work.DueAt.String(), nudge); err != nil {
				return err
			}
		}
		return r.checkErrands(ctx, orgID, false)
	})
}

// nudge starts a late row's run, or wakes it if it sleeps. One that is at work is left alone: it may be retrying for
// days, and would not read the signals.
func (r *reconciler) nudge(ctx context.Context, orgID uuid.UUID, work outbox.Work) error {
	run, err := r.describe(ctx, work)
	switch {
	case err != nil:
		return err
	case statusOf(run) != enums.WORKFLOW_EXECUTION_STATUS_RUNNING:
		return r.revive(ctx, orgID, work, run)
	case len(run.GetPendingActivities()) > 0, run.GetPendingWorkflowTask() != nil:
		return nil
	}
	return r.deliver(ctx, outbox.Row{OrgID: orgID, WorkflowID: work.WorkflowID(), Signal: "found_overdue"})
}

// checkErrands forgets the errands whose runs are over, and starts those whose runs were lost.
func (r *reconciler) checkErrands(ctx context.Context, orgID uuid.UUID, all bool) error {
	errands, err := postgres.Get(ctx, r.App.DB, func(tx *postgres.Tx) ([]outbox.Work, error) {
		return outbox.Errands(tx, all)
	})
	if err != nil {
		return fmt.Errorf("list the errands: %w", err)
	}
	for _, errand := range errands {
		run, err := r.describe(ctx, errand)
		if err != nil {
			return err
		}
		switch statusOf(run) {
		case enums.WORKFLOW_EXECUTION_STATUS_COMPLETED, enums.WORKFLOW_EXECUTION_STATUS_FAILED: // done, or refused
			err = r.App.DB.Tx(ctx, func(tx *postgres.Tx) error { return outbox.EndErrand(tx, errand) })
		default:
			err = r.revive(ctx, orgID, errand, run)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// A description is what Temporal says of a workflow ID's latest run. It is nil if there has been none.
type description = *workflowservice.DescribeWorkflowExecutionResponse

func statusOf(run description) enums.WorkflowExecutionStatus {
	return run.GetWorkflowExecutionInfo().GetStatus()
}

func (r *reconciler) describe(ctx context.Context, work outbox.Work) (description, error) {
	run, err := r.Temporal.DescribeWorkflow(ctx, work.WorkflowID(), "")
	if is[*serviceerror.NotFound](err) {
		return nil, nil //nolint:nilnil // there is no run
	}
	if err != nil {
		return nil, fmt.Errorf("describe %s: %w", work.WorkflowID(), err)
	}
	return run.RawResponse, nil
}

// revive starts a run unless it is running. One that has ended may have finished its row after that was read, so the
// row is read again.
func (r *reconciler) revive(ctx context.Context, orgID uuid.UUID, work outbox.Work, run description) error {
	switch {
	case run == nil:
		return r.deliver(ctx, work.Row(orgID))
	case statusOf(run) == enums.WORKFLOW_EXECUTION_STATUS_RUNNING:
		return nil
	}
	return r.restart(ctx, orgID, work.WorkflowID(), again)
}

// inOrganisations works as the system of each listed organisation. One that fails stops no other.
func (r *reconciler) inOrganisations(
	ctx context.Context, list func(*postgres.Tx) ([]uuid.UUID, error), work func(context.Context, uuid.UUID) error,
) error {
	ids, err := postgres.Get(actor.AsPlatform(ctx), r.App.DB, list)
	if err != nil {
		return fmt.Errorf("list the organisations: %w", err)
	}
	var group errgroup.Group
	group.SetLimit(organisationsAtOnce)
	for _, id := range ids {
		group.Go(func() error {
			if err := work(actor.AsSystem(ctx, id), id); err != nil {
				return fmt.Errorf("organisation %s: %w", id, err)
			}
			return nil
		})
	}
	return group.Wait()
}

func (r *reconciler) eachRun(ctx context.Context, query string, visit func(*workflowpb.WorkflowExecutionInfo)) error {
	request := &workflowservice.ListWorkflowExecutionsRequest{Query: query}
	for {
		page, err := r.Temporal.ListWorkflow(ctx, request)
		if err != nil {
			return fmt.Errorf("list the runs: %w", err)
		}
		for _, run := range page.GetExecutions() {
			visit(run)
		}
		if request.NextPageToken = page.GetNextPageToken(); len(request.NextPageToken) == 0 {
			return nil
		}
	}
}

// unlessResting looks after a subject, and then leaves it alone for some passes.
func (r *reconciler) unlessResting(subject string, lookAfter func() error) error {
	if _, resting := r.resting.Load(subject); resting {
		return nil
	}
	if err := lookAfter(); err != nil {
		return err
	}
	r.resting.Store(subject, true)
	time.AfterFunc(restPasses*r.interval, func() { r.resting.Delete(subject) })
	return nil
}
