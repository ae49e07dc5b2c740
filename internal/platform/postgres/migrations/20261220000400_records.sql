-- Business records. Erasure replaces their customer_id with a pseudonym.

-- +goose Up
CREATE TABLE bookings (
    org_id      uuid NOT NULL,
    id          uuid NOT NULL,
    customer_id uuid,
    pseudonym   uuid,
    outlet_id   uuid,
    service_id  uuid,
    staff_id    uuid,
    starts_at   timestamptz NOT NULL,
    ends_at     timestamptz,
    status      text NOT NULL CHECK (status IN ('booked', 'checked_in', 'completed', 'cancelled', 'no_show')),
    notes       text NOT NULL DEFAULT '',
    created_at  timestamptz NOT NULL,
    updated_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers,
    FOREIGN KEY (org_id, outlet_id) REFERENCES outlets,
    FOREIGN KEY (org_id, service_id) REFERENCES services,
    FOREIGN KEY (org_id, staff_id) REFERENCES staff
);
CREATE INDEX bookings_customer ON bookings (org_id, customer_id, starts_at);
CALL protect_by_customer('bookings', kept => true);
CREATE TRIGGER live_customer BEFORE INSERT OR UPDATE ON bookings FOR EACH ROW EXECUTE FUNCTION require_live_customer();

CREATE TABLE payments (
    org_id      uuid NOT NULL,
    id          uuid NOT NULL,
    customer_id uuid,
    pseudonym   uuid,
    amount      bigint NOT NULL CHECK (amount > 0), -- minor units
    currency    text NOT NULL,
    status      text NOT NULL CHECK (status IN ('pending', 'processing', 'completed', 'failed', 'cancelled')),
    description text NOT NULL DEFAULT '',
    created_at  timestamptz NOT NULL,
    updated_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CREATE INDEX payments_customer ON payments (org_id, customer_id, id);
CALL protect_by_customer('payments', kept => true);
CREATE TRIGGER live_customer BEFORE INSERT OR UPDATE ON payments FOR EACH ROW EXECUTE FUNCTION require_live_customer();

CREATE TABLE loyalty_entries (
    org_id      uuid NOT NULL,
    id          uuid NOT NULL,
    customer_id uuid,
    pseudonym   uuid,
    unit        text NOT NULL CHECK (unit IN ('points', 'xp', 'coins')),
    amount      bigint NOT NULL CHECK (amount <> 0),
    reason      bytea,
    created_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CREATE INDEX loyalty_entries_customer ON loyalty_entries (org_id, customer_id);
CALL protect_by_customer('loyalty_entries', kept => true);
CALL make_append_only('loyalty_entries');
CREATE TRIGGER live_customer BEFORE INSERT ON loyalty_entries FOR EACH ROW EXECUTE FUNCTION require_live_customer();
