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
)

// The search attributes by which operators find runs.
var (
	orgAttribute      = temporal.NewSearchAttributeKeyKeyword("KithOrg")
	customerAttribute = temporal.NewSearchAttributeKeyKeyword("KithCustomer")
)

// retention is how long a namespace that Kith creates keeps finished runs.
const retention = 30 * 24 * time.Hour

// prepare makes what the workers need, retrying until that succeeds or ctx ends, and reports which.
func prepare(ctx context.Context, a *app.App, temporal client.Client) bool {
	const quietAttempts = 10 // a new namespace takes a moment to be known everywhere
	for attempt := 1; ; attempt++ {
		err := prepareOnce(ctx, a, temporal)
		if err == nil {
			return true
		}
		pause := 200 * time.Millisecond
		if attempt > quietAttempts {
			pause = 2 * time.Second
			a.Log.WarnContext(ctx, "the worker is waiting for Temporal and S3", "error", err)
		}
		select {
		case <-ctx.Done():
			return false
		case <-time.After(pause):
		}
	}
}

func prepareOnce(ctx context.Context, a *app.App, temporal client.Client) error {
	ctx, cancel := context.WithTimeout(ctx, 20*time.Second)
	defer cancel()
	namespace := a.Config.Temporal.Namespace
	if err := ensureNamespace(ctx, temporal, namespace); err != nil {
		return fmt.Errorf("namespace %s: %w", namespace, err)
	}
	if err := ensureSearchAttributes(ctx, temporal, namespace); err != nil {
		return fmt.Errorf("search attributes: %w", err)
	}
	if err := ensureSchedules(ctx, temporal); err != nil {
		return fmt.Errorf("schedules: %w", err)
	}
	return a.Blobs.Prepare(ctx)
}

func ensureNamespace(ctx context.Context, temporal client.Client, namespace string) error {
	service := temporal.WorkflowService()
	_, err := service.DescribeNamespace(ctx, &workflowservice.DescribeNamespaceRequest{Namespace: namespace})
	if is[*serviceerror.NamespaceNotFound](err) {
		_, err = service.RegisterNamespace(ctx, &workflowservice.RegisterNamespaceRequest{
			Namespace: namespace, WorkflowExecutionRetentionPeriod: durationpb.New(retention),
		})
	}
	return err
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
	for _, key := range []temporal.SearchAttributeKey{orgAttribute, customerAttribute} {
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
