package workflows_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/mock"
	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/workflows"
)

func TestAMembershipSleepsUntilItsNextDayOrASignal(t *testing.T) {
	l, status := newTimeline(), membership.Active
	standing := func(context.Context, outbox.Ref) (checkout.Standing, error) {
		return checkout.Standing{Status: status, Next: membership.StepRenew, Wait: 30*day - l.elapsed()%(30*day)}, nil
	}
	l.OnActivity(do.CheckMembership, mock.Anything, row).Return(standing)
	l.OnActivity(do.RenewMembership, mock.Anything, row).Return(standing)
	l.RegisterDelayedCallback(func() { l.SignalWorkflow("order_paid", nil) }, 33*day)
	l.RegisterDelayedCallback(l.CancelWorkflow, 40*day)
	l.changeAt(70*day, func() { status = membership.Cancelled })
	l.ExecuteWorkflow(workflows.Membership, row)

	require.NoError(t, l.GetWorkflowError())
	assert.Equal(t, []time.Duration{0, 33 * day, 70 * day}, l.started["CheckMembership"])
	assert.Equal(t, []time.Duration{30 * day, 60 * day}, l.started["RenewMembership"])
}

func TestAMembershipOfManyYearsContinuesAsNew(t *testing.T) {
	l := newTimeline()
	l.OnActivity(do.CheckMembership, mock.Anything, row).Return(checkout.Standing{
		Status: membership.Active, Wait: 7 * day,
	}, nil)
	l.RegisterDelayedCallback(func() { l.SetContinueAsNewSuggested(true) }, 100*day)
	l.ExecuteWorkflow(workflows.Membership, row)
	assert.True(t, workflow.IsContinueAsNewError(l.GetWorkflowError()))
}

func TestAStatusIsSetOnlyWhereTemporalKnowsItsAttribute(t *testing.T) {
	for lacking, want := range map[bool]int{false: 1, true: 0} {
		l, upserts := newTimeline(), 0
		workflows.Installation{LacksStatusAttribute: lacking}.Register(l)
		l.OnActivity(do.CheckMembership, mock.Anything, row).
			Return(checkout.Standing{Status: membership.Cancelled}, nil)
		cancelled := temporal.NewSearchAttributes(workflows.StatusAttribute.ValueSet("cancelled"))
		l.OnUpsertTypedSearchAttributes(cancelled).Run(func(mock.Arguments) { upserts++ }).Return(nil).Maybe()
		l.ExecuteWorkflow(membership.Workflow.Name, row)
		require.NoError(t, l.GetWorkflowError())
		assert.Equal(t, want, upserts)
	}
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
