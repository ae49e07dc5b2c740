package worker

import (
	"context"
	"errors"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"github.com/kith-crm/kith/internal/marketing/analytics"
	"github.com/kith-crm/kith/internal/marketing/automation"
	"github.com/kith-crm/kith/internal/marketing/segment"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/workflows"
)

// schedules are the workflows that run at intervals, by name. Each starts with a zero workflows.Sweep
// and does whatever is due, so a run that is skipped or doubled does no harm.
var schedules = map[string]time.Duration{
	workflows.DuplicatesName:       24 * time.Hour,
	workflows.FactsName:            time.Minute,
	workflows.SegmentsName:         segment.RefreshInterval,
	workflows.AutomationsName:      automation.SweepInterval,
	workflows.AnalyticsName:        analytics.RefreshInterval,
	workflows.RetentionName:        time.Hour,
	workflows.TimetableName:        time.Hour,
	workflows.ExpiryName:           time.Hour,
	workflows.InvoiceRemindersName: time.Hour,
	workflows.HousekeepingName:     time.Hour,
	workflows.BackupName:           time.Hour,
}

// ensureSchedules creates the missing schedules, and reports whether there were any. Those that exist stay as operators
// have left them.
func ensureSchedules(ctx context.Context, c client.Client) (made bool, err error) {
	for name, interval := range schedules {
		_, err := c.ScheduleClient().Create(ctx, client.ScheduleOptions{
			ID:   name,
			Spec: client.ScheduleSpec{Intervals: []client.ScheduleIntervalSpec{{Every: interval}}},
			Action: &client.ScheduleWorkflowAction{
				ID: name, Workflow: name, TaskQueue: string(outbox.Bulk), Args: []any{workflows.Sweep{}},
				StaticSummary: workflows.Summary(name),
			},
			Overlap:       enums.SCHEDULE_OVERLAP_POLICY_SKIP,
			CatchupWindow: interval,
		})
		if err != nil && !errors.Is(err, temporal.ErrScheduleAlreadyRunning) {
			return made, err
		}
		made = made || err == nil
	}
	return made, nil
}
