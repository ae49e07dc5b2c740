package workflows_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/mock"
	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/workflows"
)

func TestAMembershipSleepsUntilItsNextDayOrASignal(t *testing.T) {
	l, status := newTimeline(), membership.Active
	l.OnActivity(do.ReviewMembership, mock.Anything, row).
		Return(func(context.Context, outbox.Ref) (checkout.Standing, error) {
			return checkout.Standing{Status: status, Wait: 30*day - l.elapsed()%(30*day)}, nil
		})
	l.changeAt(33*day, func() {})
	l.RegisterDelayedCallback(l.CancelWorkflow, 40*day)
	l.changeAt(70*day, func() { status = membership.Cancelled })
	l.ExecuteWorkflow(workflows.Membership, row)

	require.NoError(t, l.GetWorkflowError())
	assert.Equal(t, []time.Duration{0, 30 * day, 33 * day, 60 * day, 70 * day}, l.started["ReviewMembership"])
}

func TestAMembershipOfManyYearsContinuesAsNew(t *testing.T) {
	l := newTimeline()
	l.OnActivity(do.ReviewMembership, mock.Anything, row).Return(checkout.Standing{
		Status: membership.Active, Wait: 7 * day,
	}, nil)
	l.ExecuteWorkflow(workflows.Membership, row)
	assert.True(t, workflow.IsContinueAsNewError(l.GetWorkflowError()))
}

func TestAPaymentAsksByItselfWhenNoWebhookComes(t *testing.T) {
	l := newTimeline()
	l.OnActivity(do.SyncPayment, mock.Anything, row).Return(checkout.Progress{}, errors.New("no answer")).Once()
	l.OnActivity(do.SyncPayment, mock.Anything, row).
		Return(func(context.Context, outbox.Ref) (checkout.Progress, error) {
			return checkout.Progress{Done: l.elapsed() >= 14*day, Wait: 6 * time.Hour}, nil
		})
	l.ExecuteWorkflow(workflows.Payment, row)

	require.NoError(t, l.GetWorkflowError())
	assert.Equal(t, 14*day, l.elapsed())
}
