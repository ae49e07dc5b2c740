package workflows_test

import (
	"context"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/mock"
	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/testsuite"

	"github.com/kith-crm/kith/activities"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/messaging/verification"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/privacy/erasure"
	"github.com/kith-crm/kith/internal/privacy/export"
	"github.com/kith-crm/kith/workflows"
)

// timeline runs a workflow on skipped time, and notes when each activity started.
type timeline struct {
	*testsuite.TestWorkflowEnvironment
	start   time.Time
	started map[string][]time.Duration
}

var (
	do  *activities.Activities
	row = outbox.Ref{OrgID: uuid.New(), ID: uuid.New()}
)

func newTimeline() *timeline {
	var suite testsuite.WorkflowTestSuite
	suite.SetLogger(quiet)
	l := &timeline{TestWorkflowEnvironment: suite.NewTestWorkflowEnvironment(), started: map[string][]time.Duration{}}
	l.start = l.Now()
	l.RegisterActivity(&activities.Activities{})
	l.SetOnActivityStartedListener(func(info *activity.Info, _ context.Context, _ converter.EncodedValues) {
		l.started[info.ActivityType.Name] = append(l.started[info.ActivityType.Name], l.elapsed())
	})
	return l
}

func (l *timeline) elapsed() time.Duration { return l.Now().Sub(l.start).Round(time.Minute) }

// changeAt changes the workflow's row at a moment, and signals it as the outbox would.
func (l *timeline) changeAt(moment time.Duration, change func()) {
	l.RegisterDelayedCallback(func() {
		change()
		l.SignalWorkflow(outbox.Changed, nil)
	}, moment)
}

const day = 24 * time.Hour

func erasureTimeline(status *erasure.Status) *timeline {
	l := newTimeline()
	l.OnActivity(do.ReviewErasure, mock.Anything, row).Return(func(context.Context, outbox.Ref) (erasure.State, error) {
		if *status == erasure.Scheduled && l.elapsed() >= 30*day {
			*status = erasure.Running
		}
		return erasure.State{Status: *status, Remaining: 30*day - l.elapsed()}, nil
	})
	l.OnActivity(do.SendErasureConfirmation, mock.Anything, row).Return("sent", nil)
	for _, step := range []any{
		do.AnonymiseAppointments, do.DeleteSessions, do.CloseWallet, do.DeleteReviews, do.DeleteNotifications,
		do.DeletePaymentMethods,
		do.AnonymiseCompletedPayments, do.DeleteIncompletePayments, do.DeleteCustomerRecord, do.RecordDeletion,
	} {
		l.OnActivity(step, mock.Anything, row).Return(int64(1), nil)
	}
	for _, step := range []any{do.RemovePersonalFiles, do.VerifyErasure, do.StoreErasureReceipt} {
		l.OnActivity(step, mock.Anything, row).Return(nil)
	}
	return l
}

func TestAnErasureWaitsThirtyDaysWhateverDisturbsIt(t *testing.T) {
	l := erasureTimeline(new(erasure.Scheduled))
	l.changeAt(3*day, func() {})
	l.RegisterDelayedCallback(l.CancelWorkflow, 10*day)
	l.ExecuteWorkflow(workflows.Erasure, row)

	require.NoError(t, l.GetWorkflowError())
	assert.Equal(t, []time.Duration{0}, l.started["RemovePersonalFiles"])
	assert.Equal(t, []time.Duration{30 * day}, l.started["AnonymiseAppointments"])
	assert.Equal(t, []time.Duration{30 * day}, l.started["StoreErasureReceipt"])
}

func TestARestoreOnTheLastDayStopsAnErasure(t *testing.T) {
	status := erasure.Scheduled
	l := erasureTimeline(&status)
	l.changeAt(29*day, func() { status = erasure.Restored })
	l.ExecuteWorkflow(workflows.Erasure, row)

	require.NoError(t, l.GetWorkflowError())
	assert.Equal(t, 29*day, l.elapsed())
	assert.NotContains(t, l.started, "AnonymiseAppointments")
}

func TestAnExportThatNobodyDownloadsGoesAfterADay(t *testing.T) {
	l, in := newTimeline(), export.Input{Ref: row}
	l.OnActivity(do.BuildExport, mock.Anything, in).Return(nil)
	l.OnActivity(do.ReviewExport, mock.Anything, row).Return(export.State{Status: export.Ready, Remaining: day}, nil).
		Once()
	l.OnActivity(do.ReviewExport, mock.Anything, row).Return(export.State{Status: export.Expired}, nil)
	l.OnActivity(do.RemoveExport, mock.Anything, in).Return(nil)
	l.ExecuteWorkflow(workflows.Export, in)

	require.NoError(t, l.GetWorkflowError())
	assert.Equal(t, []time.Duration{day}, l.started["RemoveExport"])
}

func TestAResendRestartsTheFiveMinutes(t *testing.T) {
	l, current, expires := newTimeline(), uuid.New(), 5*time.Minute
	l.OnActivity(do.SendCode, mock.Anything, mock.Anything).Return(message.Sent, nil)
	l.OnActivity(do.ReviewVerification, mock.Anything, row).
		Return(func(context.Context, outbox.Ref) (verification.State, error) {
			if l.elapsed() >= expires {
				return verification.State{Status: verification.Expired}, nil
			}
			return verification.State{
				Status: verification.Pending, Remaining: expires - l.elapsed(), MessageID: current,
			}, nil
		})
	l.changeAt(4*time.Minute, func() { current, expires = uuid.New(), 9*time.Minute })
	l.ExecuteWorkflow(workflows.ContactChange, verification.Input{
		Ref: row, State: verification.State{Status: verification.Pending, Remaining: expires, MessageID: current},
	})

	require.NoError(t, l.GetWorkflowError())
	assert.Equal(t, []time.Duration{0, 4 * time.Minute}, l.started["SendCode"])
	assert.Equal(t, 9*time.Minute, l.elapsed())
	assert.NotContains(t, l.started, "NotifyPreviousContact")
}
