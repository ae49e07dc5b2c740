package workflows

import (
	"errors"
	"time"

	"github.com/google/uuid"
	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/marketing/campaign"
	"github.com/kith-crm/kith/internal/platform/outbox"
)

// The names under which schedules start these workflows.
const (
	FactsName     = "Facts"
	SegmentsName  = "Segments"
	AnalyticsName = "Analytics"
)

// Facts sums up the history of the customers for whom something has changed.
func Facts(ctx workflow.Context, sweep Sweep) error {
	return eachOrganisation(withRetries(ctx, time.Minute), sweep, func(ctx workflow.Context, org outbox.Ref) error {
		return run(ctx, do.SettleFacts, org)
	})
}

// Segments refreshes every segment.
func Segments(ctx workflow.Context, sweep Sweep) error {
	return eachOrganisation(withRetries(ctx, time.Minute), sweep, func(ctx workflow.Context, org outbox.Ref) error {
		ids, err := get[[]uuid.UUID](ctx, do.ListSegments, org)
		if err != nil || len(ids) == 0 {
			return err
		}
		if sweep.OrgID != uuid.Nil {
			return RefreshSegments(ctx, org, ids)
		}
		// A run of the first release visits all organisations itself, and its history must stay short.
		return workflow.ExecuteChildWorkflow(ctx, refreshSegmentsName, org, ids).Get(ctx, nil)
	})
}

const refreshSegmentsName = "RefreshSegments"

// RefreshSegments refreshes some segments of one organisation, one after the other.
func RefreshSegments(ctx workflow.Context, org outbox.Ref, ids []uuid.UUID) (failures error) {
	for _, id := range ids {
		failures = errors.Join(failures, RefreshSegment(ctx, outbox.Ref{OrgID: org.OrgID, ID: id}))
	}
	return failures
}

// RefreshSegment applies one segment's definition. If that keeps failing, the schedule's next run tries again.
func RefreshSegment(ctx workflow.Context, ref outbox.Ref) error {
	ctx = workflow.WithScheduleToCloseTimeout(withRetries(ctx, time.Minute), 30*time.Minute)
	return run(ctx, do.RefreshSegmentMembers, ref)
}

// Campaign waits for a campaign's time, which may be moved meanwhile, and launches it.
func Campaign(ctx workflow.Context, ref outbox.Ref) (campaign.Status, error) {
	ctx = withRetries(ctx, time.Minute)
	for {
		state, err := get[campaign.State](ctx, do.LaunchCampaignIfDue, ref)
		if err != nil || state.Status != campaign.Scheduled {
			return state.Status, err
		}
		report(ctx, state.Status)
		if err := awaitChange(ctx, state.Remaining, "Until the campaign's time"); err != nil {
			return "", err
		}
	}
}

// Analytics refreshes the materialised views, which hold all organisations' figures.
func Analytics(ctx workflow.Context, _ Sweep) error {
	ctx = workflow.WithStartToCloseTimeout(withRetries(ctx, time.Minute), time.Hour)
	return run(workflow.WithScheduleToCloseTimeout(ctx, 2*time.Hour), do.RefreshAnalyticsViews)
}

// RefreshFigures is Analytics for someone who has asked.
func RefreshFigures(ctx workflow.Context, _ outbox.Ref) error { return Analytics(ctx, Sweep{}) }
