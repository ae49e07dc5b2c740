package worker

import (
	"context"
	"encoding/json"
	"errors"
	"sync"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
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
	if row.Signal != "" {
		err := r.Temporal.SignalWorkflow(ctx, row.WorkflowID, "", row.Signal, nil)
		if is[*serviceerror.NotFound](err) {
			return nil // the run has ended
		}
		return err
	}
	attributes := []temporal.SearchAttributeUpdate{orgAttribute.ValueSet(row.OrgID.String())}
	if row.CustomerID != nil {
		attributes = append(attributes, customerAttribute.ValueSet(row.CustomerID.String()))
	}
	// With an ID that Temporal already knows, this returns that run and starts nothing.
	_, err := r.Temporal.ExecuteWorkflow(ctx, client.StartWorkflowOptions{
		ID: row.WorkflowID, TaskQueue: string(row.Queue),
		WorkflowIDReusePolicy: enums.WORKFLOW_ID_REUSE_POLICY_REJECT_DUPLICATE,
		TypedSearchAttributes: temporal.NewSearchAttributes(attributes...),
	}, row.Workflow, json.RawMessage(row.Input))
	return err
}
