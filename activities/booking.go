package activities

import (
	"context"

	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/timetable"
)

// ExtendSeries plans the weeks that have come into view, and returns for how many series.
func (a *Activities) ExtendSeries(ctx context.Context, _ outbox.Ref) (int, error) {
	return a.inBatches(ctx, timetable.ExtendDue)
}

// ServeWaitingList gives a class's free places away, each in a transaction, and closes its list at the cut-off.
func (a *Activities) ServeWaitingList(ctx context.Context, class outbox.Ref) (checkout.Progress, error) {
	for more := true; more; {
		var err error
		if more, err = onRow(ctx, a, class, a.App.Checkout.ServeNextInLine); err != nil {
			return checkout.Progress{}, err
		}
	}
	return onRow(ctx, a, class, checkout.CloseWaitingList)
}

// SendBookingReminders queues an organisation's reminders that are due, and says when the next one is.
func (a *Activities) SendBookingReminders(ctx context.Context, _ outbox.Ref) (checkout.Progress, error) {
	if _, err := a.inBatches(ctx, a.App.Checkout.RemindOfBookings); err != nil {
		return checkout.Progress{}, err
	}
	return postgres.Get(ctx, a.App.DB, checkout.NextBookingReminder)
}
