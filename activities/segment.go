package activities

import (
	"context"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/marketing/analytics"
	"github.com/kith-crm/kith/internal/marketing/campaign"
	"github.com/kith-crm/kith/internal/marketing/segment"
	"github.com/kith-crm/kith/internal/people/facts"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// SettleFacts sums up the history of an organisation's customers where it has changed.
func (a *Activities) SettleFacts(ctx context.Context, _ outbox.Ref) error {
	return facts.SettleAll(ctx, a.App.DB)
}

// ListSegments returns the IDs of an organisation's segments.
func (a *Activities) ListSegments(ctx context.Context, _ outbox.Ref) ([]uuid.UUID, error) {
	return postgres.Get(ctx, a.App.DB, segment.IDs)
}

// RefreshSegmentMembers applies a segment's definition.
func (a *Activities) RefreshSegmentMembers(ctx context.Context, ref outbox.Ref) error {
	return segment.Refresh(ctx, a.App.DB, ref.ID)
}

// LaunchCampaignIfDue returns a campaign's state, after launching it if its time has come.
func (a *Activities) LaunchCampaignIfDue(ctx context.Context, ref outbox.Ref) (campaign.State, error) {
	return campaign.Review(ctx, a.App.DB, ref.ID)
}

// RefreshAnalyticsViews recomputes the materialised views.
func (a *Activities) RefreshAnalyticsViews(ctx context.Context) error {
	return a.App.DB.Tx(ctx, analytics.Refresh)
}
