package workflows

import (
	"errors"
	"time"

	"github.com/google/uuid"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/platform/outbox"
)

// Sweep is the part of a scheduled workflow's work that one run does. A schedule starts it at zero.
type Sweep struct {
	// After is how far it has come through the organisations.
	After uuid.UUID `json:"after"`
	// OrgID confines the run to one organisation.
	OrgID uuid.UUID `json:"org_id,omitzero"`
}

const (
	organisationsPerRun = 200
	// visitTimeout ends the attempts in an organisation that keeps failing. The next scheduled run tries again.
	visitTimeout = 30 * time.Minute
	// sweepWait is how long a sweep waits for its organisations. It must end before its schedule comes round again,
	// or one slow organisation would make all miss their turn.
	sweepWait = 45 * time.Second
)

// A visit is what a scheduled workflow does in one organisation.
type visit func(workflow.Context, outbox.Ref) error

func (v visit) in(ctx workflow.Context, orgID uuid.UUID) error {
	return v(workflow.WithScheduleToCloseTimeout(ctx, visitTimeout), outbox.Ref{OrgID: orgID, ID: orgID})
}

// eachOrganisation gives each organisation that has work a run of its own, of the same workflow, and in that run
// makes the visit.
func eachOrganisation(ctx workflow.Context, sweep Sweep, v visit) error {
	if sweep.OrgID != uuid.Nil {
		return v.in(ctx, sweep.OrgID)
	}
	name := workflow.GetInfo(ctx).WorkflowType.Name
	list, visitAll := func() ([]uuid.UUID, error) {
		return get[[]uuid.UUID](ctx, do.ListOrganisationsWithWork, name, sweep.After, organisationsPerRun)
	}, sideBySide
	if workflow.GetVersion(ctx, "side-by-side", workflow.DefaultVersion, 1) == workflow.DefaultVersion {
		list, visitAll = func() ([]uuid.UUID, error) {
			return get[[]uuid.UUID](ctx, do.ListOrganisations, sweep.After, organisationsPerRun)
		}, v.oneByOne
	}
	ids, err := list()
	if err != nil {
		return err
	}
	failures := visitAll(ctx, ids)
	if len(ids) < organisationsPerRun || ctx.Err() != nil {
		return failures
	}
	return workflow.NewContinueAsNewError(ctx, name, Sweep{After: ids[len(ids)-1]})
}

// sideBySide starts the organisations' runs, and waits a while for them. Those that take longer go on alone.
func sideBySide(ctx workflow.Context, orgIDs []uuid.UUID) (failures error) {
	if len(orgIDs) == 0 {
		return nil
	}
	runs, selector := make([]workflow.ChildWorkflowFuture, len(orgIDs)), workflow.NewSelector(ctx)
	left := len(runs)
	for i, id := range orgIDs {
		runs[i] = startVisit(ctx, id)
		selector.AddFuture(runs[i], func(run workflow.Future) {
			left--
			// An organisation that is still at work from last time needs no second run.
			if err := run.Get(ctx, nil); !temporal.IsWorkflowExecutionAlreadyStartedError(err) {
				failures = errors.Join(failures, err)
			}
		})
	}
	for _, run := range runs {
		// A child that has not started when its parent ends never does. A failure to start is also the run's.
		_ = run.GetChildWorkflowExecution().Get(ctx, nil)
	}
	waiting, stop := workflow.WithCancel(ctx)
	defer stop()
	timer := workflow.NewTimerWithOptions(waiting, sweepWait, workflow.TimerOptions{Summary: "Until all are done"})
	selector.AddFuture(timer, func(workflow.Future) { left = 0 })
	for left > 0 {
		selector.Select(ctx)
	}
	return failures
}

func startVisit(ctx workflow.Context, orgID uuid.UUID) workflow.ChildWorkflowFuture {
	name := workflow.GetInfo(ctx).WorkflowType.Name
	ctx = workflow.WithChildOptions(ctx, workflow.ChildWorkflowOptions{
		WorkflowID:            outbox.Work{Workflow: name, ID: orgID}.WorkflowID(),
		StaticSummary:         Summary(name),
		WorkflowIDReusePolicy: enums.WORKFLOW_ID_REUSE_POLICY_ALLOW_DUPLICATE,
		ParentClosePolicy:     enums.PARENT_CLOSE_POLICY_ABANDON,
		Priority:              temporal.Priority{FairnessKey: orgID.String()},
		TypedSearchAttributes: temporal.NewSearchAttributes(
			temporal.NewSearchAttributeKeyKeyword(outbox.OrgAttribute).ValueSet(orgID.String())),
	})
	return workflow.ExecuteChildWorkflow(ctx, name, Sweep{OrgID: orgID})
}

// oneByOne is how the runs that the first release began go on.
func (v visit) oneByOne(ctx workflow.Context, orgIDs []uuid.UUID) (failures error) {
	for _, id := range orgIDs {
		failures = errors.Join(failures, v.in(ctx, id))
	}
	return failures
}
