package workflows_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/mock"
	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/workflows"
)

func TestABatchSleepsThroughQuietHours(t *testing.T) {
	l := newTimeline()
	for _, round := range []message.Round{{}, {Wait: 11 * time.Hour}, {Done: true}} {
		l.OnActivity(do.SendDueMessages, mock.Anything, row).Return(round, nil).Once()
	}
	l.ExecuteWorkflow(workflows.DeliverBatch, row)
	require.NoError(t, l.GetWorkflowError())
	assert.Equal(t, []time.Duration{0, 0, 11 * time.Hour}, l.started["SendDueMessages"])
}

func TestALongBatchContinuesAsNew(t *testing.T) {
	l := newTimeline()
	l.OnActivity(do.SendDueMessages, mock.Anything, row).Return(message.Round{}, nil)
	l.ExecuteWorkflow(workflows.DeliverBatch, row)
	assert.True(t, workflow.IsContinueAsNewError(l.GetWorkflowError()), l.GetWorkflowError())
}
