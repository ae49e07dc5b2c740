package worker

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/google/uuid"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/workflows"
)

const (
	relayBatch   = 16
	relayPoll    = time.Second
	relayTimeout = 4 * time.Second
	// relayLease is how long rows wait if the process that claimed them dies.
	relayLease = relayTimeout + 2*time.Second
)

// Relay hands outbox rows to Temporal: at once for those that this process commits, and by polling
// for those that another left behind. Any number may run.
type Relay struct {
	App      *app.App
	Temporal client.Client
}

// Run relays until ctx ends.
func (r Relay) Run(ctx context.Context) {
	ctx = actor.AsPlatform(ctx)
	for ctx.Err() == nil {
		delivered, err := r.deliverBatch(ctx)
		if err != nil && ctx.Err() == nil {
			r.App.Log.WarnContext(ctx, "the outbox could not be delivered and will be tried again", "error", err)
		}
		if delivered > 0 {
			continue
		}
		select {
		case <-ctx.Done():
		case <-r.App.DB.Wakeups(outbox.Topic):
		case <-time.After(relayPoll):
		}
	}
}

func (r Relay) deliverBatch(ctx context.Context) (int, error) {
	rows, err := postgres.Get(ctx, r.App.DB, func(tx *postgres.Tx) ([]outbox.Row, error) {
		return outbox.Claim(tx, relayBatch, relayLease)
	})
	if err != nil || len(rows) == 0 {
		return 0, err
	}
	results := make([]error, len(rows))
	var group sync.WaitGroup
	for i, row := range rows {
		group.Go(func() { results[i] = r.deliver(ctx, row) })
	}
	group.Wait()

	var (
		delivered, failed []int64
		failure           error
	)
	for i, row := range rows {
		if results[i] == nil {
			delivered = append(delivered, row.ID)
		} else {
			failed, failure = append(failed, row.ID), results[i]
		}
	}
	err = r.App.DB.Tx(context.WithoutCancel(ctx), func(tx *postgres.Tx) error {
		return outbox.Settle(tx, delivered, failed, relayPoll)
	})
	return len(delivered), errors.Join(failure, err)
}

func (r Relay) deliver(ctx context.Context, row outbox.Row) error {
	ctx, cancel := context.WithTimeout(ctx, relayTimeout)
	defer cancel()
	switch {
	case row.Signal == "":
		// With an ID that Temporal already knows, this starts nothing.
		return r.start(ctx, row, enums.WORKFLOW_ID_REUSE_POLICY_REJECT_DUPLICATE)
	case row.Workflow != "":
		return r.wake(ctx, row)
	}
	err := r.Temporal.SignalWorkflow(ctx, row.WorkflowID, "", row.Signal, nil)
	if is[*serviceerror.NotFound](err) {
		return r.restart(ctx, row.OrgID, row.WorkflowID, reuseOnSignal(row.WorkflowID))
	}
	return err
}

func (r Relay) start(ctx context.Context, row outbox.Row, reuse enums.WorkflowIdReusePolicy) error {
	_, err := r.Temporal.ExecuteWorkflow(ctx, r.startOptions(row, reuse), row.Workflow, json.RawMessage(row.Input))
	return err
}

// again lets a run have the ID of one that has ended, as it must after a termination, or when the database has been
// restored to a moment before that end. Nothing happens twice, because each step checks its row first.
const again = enums.WORKFLOW_ID_REUSE_POLICY_ALLOW_DUPLICATE

// wake signals a run, and starts it if there is none.
func (r Relay) wake(ctx context.Context, row outbox.Row) error {
	_, err := r.Temporal.SignalWithStartWorkflow(ctx, row.WorkflowID, row.Signal, nil,
		r.startOptions(row, again), row.Workflow, json.RawMessage(row.Input))
	return err
}

// restart starts a run that has ended or was never there, if the stored data still needs it.
func (r Relay) restart(
	ctx context.Context, orgID uuid.UUID, workflowID string, reuse enums.WorkflowIdReusePolicy,
) error {
	work, err := postgres.Get(actor.AsSystem(ctx, orgID), r.App.DB, func(tx *postgres.Tx) (*outbox.Work, error) {
		return outbox.Needed(tx, workflowID)
	})
	if err != nil {
		return fmt.Errorf("look for the row of %s: %w", workflowID, err)
	}
	if work == nil {
		return nil
	}
	return r.start(ctx, work.Row(orgID), reuse)
}

// reuseOnSignal keeps a late signal from repeating a run that has completed, and whose errand the reconciler has yet
// to clear away.
func reuseOnSignal(workflowID string) enums.WorkflowIdReusePolicy {
	name, _, _ := strings.Cut(workflowID, "-")
	hasErrand := slices.ContainsFunc(app.Workflows, func(declared outbox.Declaration) bool {
		return declared.Name == name && declared.Kept != outbox.ByRow
	})
	if hasErrand {
		return enums.WORKFLOW_ID_REUSE_POLICY_ALLOW_DUPLICATE_FAILED_ONLY
	}
	return again
}

func (r Relay) startOptions(row outbox.Row, reuse enums.WorkflowIdReusePolicy) client.StartWorkflowOptions {
	attributes := []temporal.SearchAttributeUpdate{orgAttribute.ValueSet(row.OrgID.String())}
	if row.CustomerID != nil {
		attributes = append(attributes, workflows.CustomerAttribute.ValueSet(row.CustomerID.String()))
	}
	return client.StartWorkflowOptions{
		ID:                    row.WorkflowID,
		TaskQueue:             string(cmp.Or(row.Queue, queueOf(row.Workflow))),
		StaticSummary:         workflows.Summary(row.Workflow),
		WorkflowIDReusePolicy: reuse,
		TypedSearchAttributes: temporal.NewSearchAttributes(attributes...),
		Priority:              temporal.Priority{FairnessKey: row.OrgID.String()},
	}
}
