package activities

import (
	"context"

	"github.com/kith-crm/kith/internal/marketing/automation"
	"github.com/kith-crm/kith/internal/platform/outbox"
)

// TakeDueSteps moves a journey on as far as its next wait, and returns its state.
func (a *Activities) TakeDueSteps(ctx context.Context, ref outbox.Ref) (automation.State, error) {
	return onRow(ctx, a, ref, a.App.Automations.Advance)
}

// EnterByDate starts the journeys of an organisation's customers whose date has come, and returns how many.
func (a *Activities) EnterByDate(ctx context.Context, _ outbox.Ref) (int, error) {
	return a.App.Automations.EnterByDate(ctx)
}
