-- The loyalty programme around its ledger.

-- +goose Up
CREATE TABLE loyalty_settings (
    org_id       uuid NOT NULL REFERENCES organisations,
    id           uuid NOT NULL CHECK (id = org_id),
    daily_points bigint NOT NULL,
    venue_points bigint NOT NULL,
    event_points bigint NOT NULL,
    PRIMARY KEY (org_id, id)
);
CALL protect_by_role('loyalty_settings', '{admin}', '{manager,front_desk,customer}');

CREATE TABLE enrolments (
    org_id      uuid NOT NULL,
    id          uuid NOT NULL,
    customer_id uuid NOT NULL,
    metadata    bytea,
    free_values bytea, -- profile values that no custom field holds
    created_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    UNIQUE (org_id, customer_id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CALL protect_by_customer('enrolments');

CREATE TABLE check_ins (
    org_id      uuid NOT NULL,
    id          uuid NOT NULL,
    customer_id uuid NOT NULL,
    type        text NOT NULL CHECK (type IN ('daily', 'venue', 'event')),
    day         date NOT NULL, -- on the customer's clock
    metadata    bytea,
    created_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CREATE INDEX check_ins_customer ON check_ins (org_id, customer_id, day);
CALL protect_by_customer('check_ins');

CREATE TABLE badges (
    org_id      uuid NOT NULL REFERENCES organisations,
    id          uuid NOT NULL,
    key         text NOT NULL,
    name        text NOT NULL,
    description text NOT NULL,
    created_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    CONSTRAINT badges_key UNIQUE (org_id, key)
);
CALL protect_by_role('badges', '{admin,manager}', '{front_desk,customer}');

CREATE TABLE badge_awards (
    org_id      uuid NOT NULL,
    id          uuid NOT NULL,
    customer_id uuid NOT NULL,
    badge_id    uuid NOT NULL,
    created_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    UNIQUE (org_id, customer_id, badge_id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers,
    FOREIGN KEY (org_id, badge_id) REFERENCES badges
);
CALL protect_by_customer('badge_awards');

CREATE TABLE challenges (
    org_id      uuid NOT NULL REFERENCES organisations,
    id          uuid NOT NULL,
    external_id text NOT NULL,
    name        text NOT NULL,
    active      boolean NOT NULL,
    description text NOT NULL,
    steps       jsonb NOT NULL,
    reward      jsonb NOT NULL,
    starts_at   timestamptz NOT NULL,
    expires_at  timestamptz,
    created_at  timestamptz NOT NULL,
    updated_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id)
);
CREATE UNIQUE INDEX challenges_external_id ON challenges (org_id, external_id) WHERE external_id <> '';
CALL protect_by_role('challenges', '{admin,manager}', '{front_desk,customer}');

CREATE TABLE challenge_completions (
    org_id       uuid NOT NULL,
    id           uuid NOT NULL,
    customer_id  uuid NOT NULL,
    challenge_id uuid NOT NULL,
    created_at   timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    UNIQUE (org_id, customer_id, challenge_id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers,
    FOREIGN KEY (org_id, challenge_id) REFERENCES challenges
);
CALL protect_by_customer('challenge_completions');

ALTER TABLE custom_field_versions
    ADD profile   jsonb, -- the profile schema that was last published, this version's or an earlier one's
    ADD published boolean NOT NULL DEFAULT false;

ALTER TABLE data_exports ADD options jsonb NOT NULL DEFAULT '{}';
