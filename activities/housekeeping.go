package activities

import (
	"context"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/marketing/bulk"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/event"
	"github.com/kith-crm/kith/internal/platform/idempotency"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/ratelimit"
	"github.com/kith-crm/kith/internal/platform/webhook"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/tenant/org"
	"github.com/kith-crm/kith/internal/tenant/session"
)

// ListOrganisations returns the IDs of up to limit organisations that follow after.
func (a *Activities) ListOrganisations(ctx context.Context, after uuid.UUID, limit int) ([]uuid.UUID, error) {
	return postgres.Get(ctx, a.App.DB, func(tx *postgres.Tx) ([]uuid.UUID, error) { return org.IDs(tx, after, limit) })
}

// ListOrganisationsWithWork is ListOrganisations for those in which a scheduled workflow has something to do.
func (a *Activities) ListOrganisationsWithWork(
	ctx context.Context, sweep string, after uuid.UUID, limit int,
) ([]uuid.UUID, error) {
	return postgres.Get(ctx, a.App.DB, func(tx *postgres.Tx) ([]uuid.UUID, error) {
		return outbox.OrganisationsToSweep(tx, sweep, after, limit)
	})
}

// PurgeRateLimits deletes the rate-limit windows that are over.
func (a *Activities) PurgeRateLimits(ctx context.Context) (int64, error) {
	return postgres.Get(ctx, a.App.DB, ratelimit.Purge)
}

// PurgeExpiredRows deletes an organisation's expired sessions, idempotency keys, set-ups, deliveries and events, and
// the wording of its old bulk actions.
func (a *Activities) PurgeExpiredRows(ctx context.Context, _ outbox.Ref) (total int64, err error) {
	for _, purge := range []func(*postgres.Tx) (int64, error){
		session.Purge, idempotency.Purge, payment.PurgeSetUps, webhook.Purge, message.PurgeLetters,
	} {
		purged, err := postgres.Get(ctx, a.App.DB, purge)
		if err != nil {
			return total, err
		}
		total += purged
	}
	for _, batch := range []func(*postgres.Tx) (int64, error){bulk.Purge, event.Purge} {
		purged, err := untilNone(ctx, func() (int64, error) { return postgres.Get(ctx, a.App.DB, batch) })
		if err != nil {
			return total, err
		}
		total += purged
	}
	return total, nil
}
