package worker

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/operatorservice/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/workflows"
)

var orgAttribute = temporal.NewSearchAttributeKeyKeyword(outbox.OrgAttribute)

// retention is how long a namespace that Kith creates keeps finished runs.
const retention = 30 * 24 * time.Hour

// namespacePoll is how soon a worker notices that Temporal has been emptied. The SDK gives up on a namespace that has
// been missing for two minutes.
const namespacePoll = 5 * time.Second

// A namespace is Kith's part of Temporal, with its search attributes and schedules.
type namespace struct {
	app      *app.App
	temporal client.Client
	// id is that of the namespace that was last set up. One that has been made anew has another.
	id string
	// lacksStatus is what prepare found: a managed Temporal whose operator has not added workflows.StatusAttribute.
	lacksStatus bool
}

// prepare makes what the workers need and then calls last, retrying until both succeed or ctx ends. It reports which.
func (n *namespace) prepare(ctx context.Context, last func(context.Context) error) bool {
	const quietAttempts = 10 // a new namespace takes a moment to be known everywhere
	for attempt := 1; ; attempt++ {
		err := n.prepareOnce(ctx)
		if err == nil {
			err = last(ctx)
		}
		if err == nil {
			return true
		}
		pause := 200 * time.Millisecond
		if attempt > quietAttempts {
			pause = 2 * time.Second
			n.app.Log.WarnContext(ctx, "the worker is waiting for Temporal and S3", "error", err)
		}
		select {
		case <-ctx.Done():
			return false
		case <-time.After(pause):
		}
	}
}

const setUpTimeout = 20 * time.Second

func (n *namespace) prepareOnce(ctx context.Context) error {
	if _, err := n.ensure(ctx, true); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, setUpTimeout)
	defer cancel()
	var err error
	n.lacksStatus, err = lacksStatusAttribute(ctx, n.temporal, n.app.Config.Temporal.Namespace)
	if err != nil {
		return fmt.Errorf("search attributes: %w", err)
	}
	if n.lacksStatus {
		n.app.Log.WarnContext(ctx,
			"runs get no status until the search attribute KithStatus (Keyword) is added to Temporal")
	}
	return n.app.Blobs.Prepare(ctx)
}

// lacksStatusAttribute tries a search where the attributes may not be listed. Elsewhere Kith has added it.
func lacksStatusAttribute(ctx context.Context, c client.Client, namespace string) (bool, error) {
	_, err := c.OperatorService().
		ListSearchAttributes(ctx, &operatorservice.ListSearchAttributesRequest{Namespace: namespace})
	if !is[*serviceerror.PermissionDenied](err) {
		return false, err
	}
	_, err = c.CountWorkflow(ctx,
		&workflowservice.CountWorkflowExecutionsRequest{Query: workflows.StatusAttribute.GetName() + " = ''"})
	if is[*serviceerror.InvalidArgument](err) || is[*serviceerror.PermissionDenied](err) {
		return true, nil
	}
	return false, err
}

// watch makes again whatever goes missing while the worker runs, and then calls emptied, until ctx ends.
func (n *namespace) watch(ctx context.Context, emptied func()) {
	poll, thorough := time.NewTicker(namespacePoll), time.NewTicker(n.app.Config.ReconcileInterval)
	defer poll.Stop()
	defer thorough.Stop()
	for {
		var (
			made bool
			err  error
		)
		select {
		case <-ctx.Done():
			return
		case <-poll.C:
			made, err = n.ensure(ctx, false)
		case <-thorough.C:
			made, err = n.ensure(ctx, true)
		}
		if made {
			n.app.Log.WarnContext(ctx, "Temporal has lost Kith's namespace or schedules, so all runs are checked")
			emptied()
		}
		if err != nil && ctx.Err() == nil {
			n.app.Log.WarnContext(ctx, "Temporal could not be checked and will be tried again", "error", err)
		}
	}
}

// ensure sets up a namespace that is new, and if thorough also one that is known. It reports whether the namespace or
// a schedule was new.
func (n *namespace) ensure(ctx context.Context, thorough bool) (made bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, setUpTimeout)
	defer cancel()
	name := n.app.Config.Temporal.Namespace
	id, err := ensureNamespace(ctx, n.temporal, name)
	if err != nil {
		return false, fmt.Errorf("namespace %s: %w", name, err)
	}
	if id == n.id && !thorough {
		return false, nil
	}
	if err := ensureSearchAttributes(ctx, n.temporal, name); err != nil {
		return false, fmt.Errorf("search attributes: %w", err)
	}
	made, err = ensureSchedules(ctx, n.temporal)
	if err != nil {
		return made, fmt.Errorf("schedules: %w", err)
	}
	made, n.id = made || id != n.id, id
	return made, nil
}

// ensureNamespace returns the namespace's ID.
func ensureNamespace(ctx context.Context, temporal client.Client, name string) (string, error) {
	service, request := temporal.WorkflowService(), &workflowservice.DescribeNamespaceRequest{Namespace: name}
	found, err := service.DescribeNamespace(ctx, request)
	if !is[*serviceerror.NamespaceNotFound](err) {
		return found.GetNamespaceInfo().GetId(), err
	}
	_, err = service.RegisterNamespace(ctx, &workflowservice.RegisterNamespaceRequest{
		Namespace: name, WorkflowExecutionRetentionPeriod: durationpb.New(retention),
	})
	if err != nil {
		return "", err
	}
	found, err = service.DescribeNamespace(ctx, request)
	return found.GetNamespaceInfo().GetId(), err
}

func ensureSearchAttributes(ctx context.Context, c client.Client, namespace string) error {
	existing, err := c.OperatorService().
		ListSearchAttributes(ctx, &operatorservice.ListSearchAttributesRequest{Namespace: namespace})
	if is[*serviceerror.PermissionDenied](err) {
		return nil // a managed Temporal, whose operator adds them
	}
	if err != nil {
		return err
	}
	missing := map[string]enums.IndexedValueType{}
	for _, key := range []temporal.SearchAttributeKey{
		orgAttribute, workflows.CustomerAttribute, workflows.StatusAttribute,
	} {
		if _, found := existing.GetCustomAttributes()[key.GetName()]; !found {
			missing[key.GetName()] = key.GetValueType()
		}
	}
	if len(missing) > 0 {
		_, err = c.OperatorService().AddSearchAttributes(ctx,
			&operatorservice.AddSearchAttributesRequest{Namespace: namespace, SearchAttributes: missing})
	}
	return err
}

func is[E error](err error) bool {
	var target E
	return errors.As(err, &target)
}
