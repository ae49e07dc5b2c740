package kithtest

import (
	"testing"

	"github.com/stretchr/testify/require"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/history/v1"
	"go.temporal.io/sdk/client"
)

// RunSchedule triggers one of the worker's schedules now, waits for its run to complete, and returns its history.
func (k *Kith) RunSchedule(t testing.TB, name string) *history.History {
	t.Helper()
	schedule := k.Temporal.ScheduleClient().GetHandle(t.Context(), name)
	describe := func() (info client.ScheduleInfo) {
		// A schedule is a workflow inside Temporal, which a busy server cannot always query.
		Eventually(t, "the schedule "+name, func() bool {
			description, err := schedule.Describe(t.Context())
			if err == nil {
				info = description.Info
			}
			return err == nil
		})
		return info
	}
	before := describe().NumActions
	k.TriggerSchedule(t, name)
	Eventually(t, "the schedule to start "+name, func() bool { return describe().NumActions > before })
	recent := describe().RecentActions
	return k.AwaitWorkflow(t, recent[len(recent)-1].StartWorkflowResult.WorkflowID)
}

// TriggerSchedule is RunSchedule without the wait.
func (k *Kith) TriggerSchedule(t testing.TB, name string) {
	t.Helper()
	require.NoError(t, k.Temporal.ScheduleClient().GetHandle(t.Context(), name).
		Trigger(t.Context(), client.ScheduleTriggerOptions{Overlap: enums.SCHEDULE_OVERLAP_POLICY_BUFFER_ALL}))
}
