-- +goose Up
CREATE TABLE pictures (
    org_id      uuid NOT NULL,
    id          uuid NOT NULL,
    customer_id uuid NOT NULL,
    folder_id   uuid NOT NULL, -- the customer under whom the object lies, which a merge does not change
    created_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    UNIQUE (org_id, customer_id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CALL protect_by_customer('pictures');

CREATE TABLE scans (
    org_id      uuid NOT NULL,
    id          uuid NOT NULL,
    customer_id uuid,
    pseudonym   uuid,
    outlet_id   uuid,
    successful  boolean NOT NULL,
    details     bytea, -- the code and the place
    scanned_at  timestamptz NOT NULL,
    created_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers,
    FOREIGN KEY (org_id, outlet_id) REFERENCES outlets
);
CREATE INDEX scans_customer ON scans (org_id, customer_id, scanned_at);
CALL protect_by_customer('scans', kept => true);
CREATE TRIGGER live_customer BEFORE INSERT ON scans FOR EACH ROW EXECUTE FUNCTION require_live_customer();

CREATE TABLE redeemed_rewards (
    org_id      uuid NOT NULL,
    id          uuid NOT NULL,
    customer_id uuid,
    pseudonym   uuid,
    scan_id     uuid,
    amount      bigint NOT NULL CHECK (amount > 0), -- minor units
    description bytea,
    created_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers,
    FOREIGN KEY (org_id, scan_id) REFERENCES scans
);
CREATE INDEX redeemed_rewards_customer ON redeemed_rewards (org_id, customer_id);
CREATE UNIQUE INDEX redeemed_rewards_scan ON redeemed_rewards (org_id, scan_id) WHERE scan_id IS NOT NULL;
CALL protect_by_customer('redeemed_rewards', kept => true);
CALL make_append_only('redeemed_rewards');
CREATE TRIGGER live_customer BEFORE INSERT ON redeemed_rewards FOR EACH ROW EXECUTE FUNCTION require_live_customer();
