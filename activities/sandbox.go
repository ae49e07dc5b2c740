package activities

import (
	"context"

	"github.com/kith-crm/kith/internal/app/sandbox"
)

// MoveClock waits until a sandbox is quiet, and moves its clock to the next moment at which something is due.
func (a *Activities) MoveClock(ctx context.Context, from sandbox.Progress) (sandbox.Progress, error) {
	return a.App.Sandbox.Move(ctx, from)
}
