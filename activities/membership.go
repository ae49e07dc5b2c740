package activities

import (
	"context"

	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/membership"
)

// Each step locks the membership, acts only if it is still the one that is due, and says what comes next.
func (a *Activities) membershipStep(
	ctx context.Context, ref outbox.Ref, step membership.Step,
) (checkout.Standing, error) {
	return postgres.Get(ctx, a.App.DB, func(tx *postgres.Tx) (checkout.Standing, error) {
		return a.App.Checkout.TakeMembershipStep(tx, ref.ID, step)
	})
}

// CheckMembership says what is due next, and when.
func (a *Activities) CheckMembership(ctx context.Context, ref outbox.Ref) (checkout.Standing, error) {
	return a.membershipStep(ctx, ref, membership.NoStep)
}

// RenewMembership bills the next period, and settles it if the wallet is what pays.
func (a *Activities) RenewMembership(ctx context.Context, ref outbox.Ref) (checkout.Standing, error) {
	return a.membershipStep(ctx, ref, membership.StepRenew)
}

// ChargeMember makes one attempt to collect what is owed. A charge at Stripe is a run of Payment.
func (a *Activities) ChargeMember(ctx context.Context, ref outbox.Ref) (checkout.Standing, error) {
	return a.membershipStep(ctx, ref, membership.StepCharge)
}

// RecordFailedPayment counts a failed attempt, and sets the day of the next.
func (a *Activities) RecordFailedPayment(ctx context.Context, ref outbox.Ref) (checkout.Standing, error) {
	return a.membershipStep(ctx, ref, membership.StepFallBehind)
}

// SuspendMembership counts a failed attempt, and takes access away.
func (a *Activities) SuspendMembership(ctx context.Context, ref outbox.Ref) (checkout.Standing, error) {
	return a.membershipStep(ctx, ref, membership.StepSuspend)
}

// NotifyMember tells the member what they owe, and what has come of it.
func (a *Activities) NotifyMember(ctx context.Context, ref outbox.Ref) (checkout.Standing, error) {
	return a.membershipStep(ctx, ref, membership.StepNotify)
}

// CancelUnpaidMembership ends a membership whose last attempt has failed, and tells the member and the staff.
func (a *Activities) CancelUnpaidMembership(ctx context.Context, ref outbox.Ref) (checkout.Standing, error) {
	return a.membershipStep(ctx, ref, membership.StepCancel)
}

// PauseMembership begins a pause, which moves the next renewal back.
func (a *Activities) PauseMembership(ctx context.Context, ref outbox.Ref) (checkout.Standing, error) {
	return a.membershipStep(ctx, ref, membership.StepPause)
}

// ResumeMembership ends a pause.
func (a *Activities) ResumeMembership(ctx context.Context, ref outbox.Ref) (checkout.Standing, error) {
	return a.membershipStep(ctx, ref, membership.StepResume)
}

// EndMembership ends a membership that does not renew.
func (a *Activities) EndMembership(ctx context.Context, ref outbox.Ref) (checkout.Standing, error) {
	return a.membershipStep(ctx, ref, membership.StepEnd)
}

// ReviewMembership takes all steps that are due at once. Only runs that the first release began still ask for it.
func (a *Activities) ReviewMembership(ctx context.Context, ref outbox.Ref) (checkout.Standing, error) {
	return onRow(ctx, a, ref, a.App.Checkout.ReviewMembership)
}
