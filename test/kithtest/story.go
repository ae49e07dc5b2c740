package kithtest

import (
	"testing"

	"github.com/stretchr/testify/require"
	"go.temporal.io/api/history/v1"
	"go.temporal.io/api/sdk/v1"
)

// Details returns what the Temporal UI shows of a run: its summary and its current details.
func (k *Kith) Details(t testing.TB, workflowID string) (summary, details string) {
	t.Helper()
	description, err := k.Temporal.DescribeWorkflow(t.Context(), workflowID, "")
	require.NoError(t, err)
	summary, err = description.GetStaticSummary()
	require.NoError(t, err)
	answer, err := k.Temporal.QueryWorkflow(t.Context(), workflowID, "", "__temporal_workflow_metadata")
	require.NoError(t, err)
	var metadata sdk.WorkflowMetadata
	require.NoError(t, answer.Get(&metadata))
	return summary, metadata.GetCurrentDetails()
}

// Signals lists the names of the signals in a history, in order.
func Signals(h *history.History) (names []string) {
	for _, event := range h.GetEvents() {
		if signal := event.GetWorkflowExecutionSignaledEventAttributes(); signal != nil {
			names = append(names, signal.GetSignalName())
		}
	}
	return names
}

// OpenTimers counts the timers of a history that have neither fired nor been cancelled.
func OpenTimers(h *history.History) (open int) {
	for _, event := range h.GetEvents() {
		switch {
		case event.GetTimerStartedEventAttributes() != nil:
			open++
		case event.GetTimerFiredEventAttributes() != nil, event.GetTimerCanceledEventAttributes() != nil:
			open--
		}
	}
	return open
}
