package activities

import (
	"context"

	"github.com/kith-crm/kith/internal/marketing/automation"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Each step locks the journey, acts only if it is still the one that is due, and says what comes next.
func (a *Activities) journeyStep(ctx context.Context, at automation.Position) (automation.State, error) {
	return postgres.Get(ctx, a.App.DB, func(tx *postgres.Tx) (automation.State, error) {
		return a.App.Automations.TakeStep(tx, at)
	})
}

// CheckJourney says which step is due next, and when.
func (a *Activities) CheckJourney(ctx context.Context, ref outbox.Ref) (automation.State, error) {
	return onRow(ctx, a, ref, a.App.Automations.Check)
}

// BeginWait sets the time of the next step.
func (a *Activities) BeginWait(ctx context.Context, at automation.Position) (automation.State, error) {
	return a.journeyStep(ctx, at)
}

// CheckCondition ends the journey unless a condition holds.
func (a *Activities) CheckCondition(ctx context.Context, at automation.Position) (automation.State, error) {
	return a.journeyStep(ctx, at)
}

// MessageCustomer queues a message, which the gate may still hold back.
func (a *Activities) MessageCustomer(ctx context.Context, at automation.Position) (automation.State, error) {
	return a.journeyStep(ctx, at)
}

// TagCustomer adds and removes tags.
func (a *Activities) TagCustomer(ctx context.Context, at automation.Position) (automation.State, error) {
	return a.journeyStep(ctx, at)
}

// GrantReward gives points, a badge, credit or a pass.
func (a *Activities) GrantReward(ctx context.Context, at automation.Position) (automation.State, error) {
	return a.journeyStep(ctx, at)
}

// AlertStaff queues a mail to the staff who may see the customer.
func (a *Activities) AlertStaff(ctx context.Context, at automation.Position) (automation.State, error) {
	return a.journeyStep(ctx, at)
}

// TakeDueSteps takes all steps that are due at once. Only runs that the first release began still ask for it.
func (a *Activities) TakeDueSteps(ctx context.Context, ref outbox.Ref) (automation.State, error) {
	return onRow(ctx, a, ref, a.App.Automations.Advance)
}

// EnterByDate starts the journeys of an organisation's customers whose date has come, and returns how many.
func (a *Activities) EnterByDate(ctx context.Context, _ outbox.Ref) (int, error) {
	return a.App.Automations.EnterByDate(ctx)
}
