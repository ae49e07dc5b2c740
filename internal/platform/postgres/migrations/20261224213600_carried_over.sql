-- What a studio brings along from another system: memberships on their old terms, and customers at Stripe.

-- +goose Up
-- payer_id has no foreign key, so that it never holds up a merge. The data map keeps it current.
ALTER TABLE memberships
    ADD COLUMN own_price boolean NOT NULL DEFAULT false,
    ADD COLUMN next_price bigint CHECK (next_price >= 0),
    ADD COLUMN period_price bigint,
    ADD COLUMN prepaid bigint NOT NULL DEFAULT 0,
    ADD COLUMN renewals_left integer CHECK (renewals_left > 0),
    ADD COLUMN payer_id uuid;
CREATE INDEX memberships_payer ON memberships (org_id, payer_id) WHERE payer_id IS NOT NULL;

ALTER TABLE stripe_customers ADD COLUMN linked_at timestamptz; -- set until its saved methods have been fetched
CREATE INDEX stripe_customers_unfetched ON stripe_customers (org_id) WHERE linked_at IS NOT NULL;
