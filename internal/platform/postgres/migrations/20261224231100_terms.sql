-- The terms of plans, changes of price, and closures.

-- +goose Up
ALTER TABLE products
    ADD minimum_periods integer NOT NULL DEFAULT 0,
    ADD notice_days integer NOT NULL DEFAULT 0,
    ADD trial_days integer NOT NULL DEFAULT 0,
    ADD intro_periods integer NOT NULL DEFAULT 0,
    ADD intro_price bigint NOT NULL DEFAULT 0;

-- Those who are members already keep classes without limit, whatever credits their plan names.
ALTER TABLE memberships
    ADD credits integer NOT NULL DEFAULT 0,
    ADD periods_owed integer NOT NULL DEFAULT 0,
    ADD notice_days integer NOT NULL DEFAULT 0,
    ADD trial_days integer NOT NULL DEFAULT 0,
    ADD intro_periods_left integer NOT NULL DEFAULT 0,
    ADD intro_price bigint NOT NULL DEFAULT 0,
    ADD new_price bigint,
    ADD new_price_from date;

DROP INDEX bookings_membership;
CREATE INDEX bookings_membership ON bookings (org_id, membership_id, starts_at)
    WHERE membership_id IS NOT NULL AND status <> 'cancelled';

ALTER TABLE passes ADD closures jsonb;
ALTER TABLE bulk_actions ADD price_change jsonb, ADD closure jsonb;
