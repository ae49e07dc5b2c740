package workflows

import (
	"time"

	"github.com/google/uuid"
	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/messaging/verification"
	"github.com/kith-crm/kith/internal/platform/outbox"
)

// ContactChange sends a code to a new email address or phone number, and tells the previous one
// once the code has been entered.
func ContactChange(ctx workflow.Context, in verification.Input) (verification.Status, error) {
	state, err := awaitCode(ctx, in)
	if err != nil || state.NoticeID == nil {
		return state.Status, err
	}
	notice := outbox.Ref{OrgID: in.OrgID, ID: *state.NoticeID}
	return state.Status, run(withRetries(ctx, deliveryPause), do.NotifyPreviousContact, notice)
}

// LoginCode sends and times the code of a sign-up or a password reset.
func LoginCode(ctx workflow.Context, in verification.Input) (verification.Status, error) {
	state, err := awaitCode(ctx, in)
	return state.Status, err
}

// awaitCode sends each new code, until one is entered or the last has expired.
func awaitCode(ctx workflow.Context, in verification.Input) (verification.State, error) {
	ctx = withRetries(ctx, 15*time.Second)
	var sent uuid.UUID
	state := in.State
	for state.Status == verification.Pending {
		report(ctx, state.Status)
		if state.MessageID != sent {
			// Not awaited: a provider that is down must delay neither a resend nor the expiry. The
			// message's own row records the outcome.
			workflow.ExecuteActivity(ctx, do.SendCode, outbox.Ref{OrgID: in.OrgID, ID: state.MessageID})
			sent = state.MessageID
		}
		if err := awaitChange(ctx, state.Remaining, "The code is valid"); err != nil {
			return state, err
		}
		reviewed, err := get[verification.State](ctx, do.ReviewVerification, in.Ref)
		if err != nil {
			return reviewed, err
		}
		state = reviewed
	}
	return state, nil
}
