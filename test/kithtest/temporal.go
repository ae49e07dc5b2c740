package kithtest

import (
	"testing"

	"github.com/stretchr/testify/require"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/operatorservice/v1"
	"go.temporal.io/api/workflowservice/v1"
)

// IsRunning reports whether a workflow has a run that has not ended.
func (k *Kith) IsRunning(t testing.TB, workflowID string) bool {
	t.Helper()
	run, err := k.describe(t, workflowID, "")
	return err == nil && run.GetWorkflowExecutionInfo().GetStatus() == enums.WORKFLOW_EXECUTION_STATUS_RUNNING
}

// DeleteNamespace takes all of the installation's runs, schedules and search attributes from Temporal, and waits until
// a worker has set up a new namespace.
func (k *Kith) DeleteNamespace(t testing.TB) {
	t.Helper()
	name := k.App.Config.Temporal.Namespace
	id := func() string {
		found, _ := k.Temporal.WorkflowService().
			DescribeNamespace(t.Context(), &workflowservice.DescribeNamespaceRequest{Namespace: name})
		return found.GetNamespaceInfo().GetId()
	}
	deleted := id()
	_, err := k.Temporal.OperatorService().
		DeleteNamespace(t.Context(), &operatorservice.DeleteNamespaceRequest{Namespace: name})
	require.NoError(t, err)
	Eventually(t, "a new namespace", func() bool {
		if now := id(); now == "" || now == deleted {
			return false
		}
		_, err := k.Temporal.ScheduleClient().GetHandle(t.Context(), "Facts").Describe(t.Context())
		return err == nil
	})
}
