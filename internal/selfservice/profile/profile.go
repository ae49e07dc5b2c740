// Package profile is a customer's own view of their record, and the changes that they may make to it.
package profile

import (
	"context"
	"errors"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Profile is the core of a record, with what follows from the customer's consents, points and bookings.
type Profile struct {
	ID                           uuid.UUID
	FirstName, LastName          string
	Email, Phone                 string
	EmailVerified, PhoneVerified bool
	BirthDate                    date.Date
	Gender                       string
	Language                     text.Language
	Timezone                     string
	Preferences                  customer.Preferences
	CreatedAt                    time.Time

	Consents consent.State
	Points   int64
	Tier     string
	// Bookings counts all of them. LastVisit is the day of the latest that has begun and was neither
	// cancelled nor missed.
	Bookings  int64
	LastVisit date.Date
}

// query is one statement, because this is the most frequent read of all. Of a purpose's decisions, the
// object keeps the last.
const query = `
	SELECT c.first_name, c.last_name, c.email, c.phone,
		c.email_verified_at IS NOT NULL, c.phone_verified_at IS NOT NULL,
		c.birth_date, c.gender, c.language, c.timezone, c.preferences, c.created_at,
		(SELECT jsonb_object_agg(purpose, granted ORDER BY decided_at, id) FROM consents WHERE customer_id = $1),
		(SELECT coalesce(sum(amount), 0)::bigint FROM loyalty_entries WHERE customer_id = $1 AND unit = 'points'),
		b.total, b.last, o.tiers, o.timezone
	FROM customers c, organisations o, (
		SELECT count(*) AS total,
			max(starts_at) FILTER (WHERE starts_at <= $2 AND counts_as_visit(status)) AS last
		FROM bookings WHERE customer_id = $1) b
	WHERE c.id = $1 AND o.id = current_org()`

// Get returns a customer's profile.
func Get(ctx context.Context, from postgres.Fetcher, customerID uuid.UUID, now time.Time) (*Profile, error) {
	var (
		p    = &Profile{ID: customerID}
		o    org.Organisation
		last *time.Time
	)
	//nolint:forbidigo // hot path: every read of a profile
	err := from.Fetch(ctx, query, []any{customerID, now},
		&p.FirstName, &p.LastName, &p.Email, &p.Phone, &p.EmailVerified, &p.PhoneVerified,
		&p.BirthDate, &p.Gender, &p.Language, &p.Timezone, &p.Preferences, &p.CreatedAt,
		&p.Consents, &p.Points, &p.Bookings, &last, &o.Tiers, &o.Timezone)
	if errors.Is(err, postgres.ErrNoRow) {
		return nil, customer.ErrNotFound
	}
	if err != nil {
		return nil, err
	}
	p.Tier = o.Tiers.At(p.Points)
	if last != nil {
		p.LastVisit = o.Day(*last)
	}
	return p, nil
}
