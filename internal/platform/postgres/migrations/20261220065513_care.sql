-- What staff keep about a customer besides the record itself.

-- +goose Up
-- +goose StatementBegin
CREATE TABLE identifiers (
    org_id      uuid NOT NULL,
    id          uuid NOT NULL,
    customer_id uuid NOT NULL,
    code        text NOT NULL,
    type        text NOT NULL,
    created_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    CONSTRAINT identifiers_code UNIQUE (org_id, code),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CREATE INDEX identifiers_customer ON identifiers (org_id, customer_id);
CALL protect_by_customer('identifiers');

CREATE TABLE communities (
    org_id      uuid NOT NULL REFERENCES organisations,
    id          uuid NOT NULL,
    name        text NOT NULL,
    description text NOT NULL,
    created_at  timestamptz NOT NULL,
    updated_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id)
);
CALL protect_by_role('communities', '{admin,manager}', '{front_desk}');

CREATE TABLE community_members (
    org_id       uuid NOT NULL,
    id           uuid NOT NULL,
    community_id uuid NOT NULL,
    customer_id  uuid NOT NULL,
    created_at   timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    CONSTRAINT community_members_once UNIQUE (org_id, customer_id, community_id),
    FOREIGN KEY (org_id, community_id) REFERENCES communities ON DELETE CASCADE,
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CREATE INDEX community_members_community ON community_members (org_id, community_id);
CALL protect_by_customer('community_members');

CREATE TABLE households (
    org_id      uuid NOT NULL,
    id          uuid NOT NULL,
    customer_id uuid NOT NULL, -- the head, who is also a member
    name        text NOT NULL,
    created_at  timestamptz NOT NULL,
    updated_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CREATE INDEX households_head ON households (org_id, customer_id);
CALL protect_by_customer('households');

CREATE TABLE household_members (
    org_id       uuid NOT NULL,
    id           uuid NOT NULL,
    household_id uuid NOT NULL,
    customer_id  uuid NOT NULL,
    created_at   timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    CONSTRAINT household_members_once UNIQUE (org_id, customer_id),
    FOREIGN KEY (org_id, household_id) REFERENCES households ON DELETE CASCADE,
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CREATE INDEX household_members_household ON household_members (org_id, household_id);
CALL protect_by_customer('household_members');

CREATE TABLE notes (
    org_id      uuid NOT NULL,
    id          uuid NOT NULL,
    customer_id uuid NOT NULL,
    author_id   uuid, -- null if an API key wrote it
    visibility  text NOT NULL CHECK (visibility IN ('staff_only', 'instructor_visible')),
    pinned      boolean NOT NULL,
    body        bytea NOT NULL,
    created_at  timestamptz NOT NULL,
    updated_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers,
    FOREIGN KEY (org_id, author_id) REFERENCES staff
);
CREATE INDEX notes_customer ON notes (org_id, customer_id);
CALL protect_by_customer('notes');
CREATE POLICY staff_only ON notes AS RESTRICTIVE USING (actor_role() <> 'customer');

CREATE TABLE health_records (
    org_id        uuid NOT NULL,
    id            uuid NOT NULL,
    customer_id   uuid NOT NULL,
    injury_flag   boolean NOT NULL,
    medical_notes bytea,
    created_at    timestamptz NOT NULL,
    updated_at    timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    UNIQUE (org_id, customer_id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CALL protect_by_customer('health_records');

CREATE TABLE documents (
    org_id       uuid NOT NULL,
    id           uuid NOT NULL,
    customer_id  uuid NOT NULL,
    field_id     uuid,
    kind         text NOT NULL CHECK (kind IN ('waiver', 'medical', 'attachment')),
    status       text NOT NULL,
    filename     bytea,
    content_type text NOT NULL,
    size         bigint NOT NULL,
    sha256       text NOT NULL,
    object_key   text NOT NULL, -- stays in the first customer's folder after a merge
    expires_at   timestamptz,
    created_at   timestamptz NOT NULL,
    updated_at   timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers,
    FOREIGN KEY (org_id, field_id) REFERENCES custom_fields
);
CREATE INDEX documents_customer ON documents (org_id, customer_id);
CALL protect_by_customer('documents');
CREATE POLICY staff_only ON documents AS RESTRICTIVE USING (actor_role() <> 'customer');

CREATE TABLE reviews (
    org_id      uuid NOT NULL,
    id          uuid NOT NULL,
    customer_id uuid NOT NULL,
    booking_id  uuid,
    service_id  uuid,
    staff_id    uuid,
    rating      integer CHECK (rating BETWEEN 1 AND 5),
    nps         integer CHECK (nps BETWEEN 0 AND 10),
    comment     text NOT NULL,
    created_at  timestamptz NOT NULL,
    updated_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    CONSTRAINT reviews_booking UNIQUE (org_id, booking_id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers,
    FOREIGN KEY (org_id, booking_id) REFERENCES bookings,
    FOREIGN KEY (org_id, service_id) REFERENCES services,
    FOREIGN KEY (org_id, staff_id) REFERENCES staff
);
CREATE INDEX reviews_customer ON reviews (org_id, customer_id);
CALL protect_by_customer('reviews');

CREATE TABLE invitations (
    org_id       uuid NOT NULL,
    id           uuid NOT NULL,
    customer_id  uuid NOT NULL,
    medium       text NOT NULL,
    address_hash bytea NOT NULL, -- keyed; the link stops working when the record's address changes
    expires_at   timestamptz NOT NULL,
    accepted_at  timestamptz,
    created_at   timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CREATE INDEX invitations_customer ON invitations (org_id, customer_id);
CALL protect_by_customer('invitations');

CREATE TABLE terms (
    org_id           uuid NOT NULL REFERENCES organisations,
    id               uuid NOT NULL,
    kind             text NOT NULL CHECK (kind IN ('terms', 'waiver')),
    version          text NOT NULL,
    title            text NOT NULL,
    body             text NOT NULL,
    sha256           text NOT NULL,
    requires_consent boolean NOT NULL, -- false for a correction, after which earlier acceptances still hold
    created_at       timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    CONSTRAINT terms_version UNIQUE (org_id, kind, version)
);
CALL protect_by_role('terms', '{admin}', '{manager,front_desk,customer}');
CALL make_append_only('terms');

-- The current texts that each customer has yet to accept.
CREATE VIEW outstanding_terms WITH (security_invoker) AS
SELECT c.org_id, c.id AS customer_id, t.id AS terms_id
FROM customers c JOIN terms t ON t.org_id = c.org_id
WHERE NOT EXISTS (SELECT FROM terms newer WHERE (newer.org_id, newer.kind) = (t.org_id, t.kind) AND newer.id > t.id)
  AND NOT coalesce((
    SELECT d.granted AND d.version IN (
        SELECT a.version FROM terms a WHERE (a.org_id, a.kind) = (t.org_id, t.kind) AND NOT EXISTS (
            SELECT FROM terms n WHERE (n.org_id, n.kind) = (a.org_id, a.kind) AND n.id > a.id AND n.requires_consent))
    FROM consents d WHERE (d.org_id, d.customer_id, d.purpose) = (c.org_id, c.id, t.kind)
    ORDER BY d.decided_at DESC, d.id DESC LIMIT 1), false);

-- Bookings that have begun and were neither cancelled nor missed.
CREATE VIEW visits WITH (security_invoker) AS
SELECT org_id, customer_id, starts_at FROM bookings WHERE status NOT IN ('cancelled', 'no_show');

-- All that an instructor sees of customers. Unlike the views above this one reads with its owner's
-- rights, so it applies the policies itself.
CREATE VIEW roster WITH (security_barrier) AS
SELECT b.org_id, b.id, b.class_id, b.starts_at, b.status, btrim(c.first_name || ' ' || c.last_name) AS name,
       coalesce(h.injury_flag, false) AS injury_flag
FROM bookings b
JOIN customers c ON (c.org_id, c.id) = (b.org_id, b.customer_id)
LEFT JOIN classes k ON (k.org_id, k.id) = (b.org_id, b.class_id)
LEFT JOIN health_records h ON (h.org_id, h.customer_id) = (c.org_id, c.id)
WHERE b.org_id = current_org() AND b.status <> 'cancelled' AND c.deleted_at IS NULL AND CASE
    WHEN actor_role() = 'instructor' THEN actor_id() = CASE WHEN k.id IS NULL THEN b.staff_id ELSE k.instructor_id END
    WHEN actor_role() NOT IN ('admin', 'manager', 'front_desk') THEN false
    ELSE actor_outlets() = '{}' OR c.outlet_ids = '{}' OR c.outlet_ids && actor_outlets()
END;
GRANT SELECT ON outstanding_terms, visits, roster TO kith_app;
-- +goose StatementEnd
