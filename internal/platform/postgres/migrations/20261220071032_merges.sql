-- Duplicates and merges, work on many customers at once, and the views over a customer's history.

-- +goose Up
CREATE TABLE duplicates (
    org_id       uuid NOT NULL,
    id           uuid NOT NULL,
    customer_id  uuid NOT NULL,
    other_id     uuid NOT NULL CHECK (other_id > customer_id),
    score        integer NOT NULL,
    reasons      text[] NOT NULL,
    dismissed_at timestamptz,
    created_at   timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    UNIQUE (org_id, customer_id, other_id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers,
    FOREIGN KEY (org_id, other_id) REFERENCES customers
);
CREATE INDEX duplicates_other ON duplicates (org_id, other_id);
CALL protect_by_customer('duplicates');
CREATE POLICY both_sides ON duplicates AS RESTRICTIVE
    USING (actor_role() = 'system' OR actor_role() <> 'customer' AND EXISTS (SELECT FROM customers c WHERE c.id = other_id));

CREATE TABLE merges (
    org_id         uuid NOT NULL REFERENCES organisations,
    id             uuid NOT NULL,
    source_id      uuid NOT NULL,
    target_id      uuid NOT NULL,
    customer_id    uuid NOT NULL, -- the target, or whom that has since been merged into
    status         text NOT NULL,
    choices        jsonb NOT NULL,
    requested_by   jsonb NOT NULL,
    refusal        jsonb,
    counts         jsonb NOT NULL,
    contact_hashes bytea, -- of the source's addresses, for the survivor's erasure to suppress
    finished_at    timestamptz,
    created_at     timestamptz NOT NULL,
    PRIMARY KEY (org_id, id)
);
CREATE INDEX merges_customer ON merges (org_id, customer_id);
CREATE INDEX merges_source ON merges (org_id, source_id);
CALL protect_by_customer('merges');

CREATE TABLE list_exports (
    org_id       uuid NOT NULL REFERENCES organisations,
    id           uuid NOT NULL,
    type         text NOT NULL,
    format       text NOT NULL,
    filter       bytea, -- wrapped by the master key, and dropped once the file is written
    requested_by jsonb NOT NULL,
    status       text NOT NULL,
    problem      text NOT NULL,
    file_id      uuid, -- names the object
    row_count    bigint NOT NULL,
    size         bigint NOT NULL,
    expires_at   timestamptz,
    created_at   timestamptz NOT NULL,
    PRIMARY KEY (org_id, id)
);
CREATE INDEX list_exports_open ON list_exports (org_id) WHERE status IN ('processing', 'completed');
CALL protect_by_role('list_exports', '{admin}');
CREATE POLICY own ON list_exports USING (actor_role() IN ('manager', 'front_desk') AND (requested_by ->> 'id')::uuid = actor_id());

CREATE TABLE bulk_actions (
    org_id       uuid NOT NULL REFERENCES organisations,
    id           uuid NOT NULL,
    action       text NOT NULL,
    filter       bytea, -- wrapped by the master key, and dropped once the customers are selected
    add_tags     text[] NOT NULL,
    remove_tags  text[] NOT NULL,
    message      jsonb,
    requested_by jsonb NOT NULL,
    status       text NOT NULL,
    problem      text NOT NULL,
    total        bigint NOT NULL,
    done         bigint NOT NULL,
    skipped      bigint NOT NULL,
    created_at   timestamptz NOT NULL,
    updated_at   timestamptz NOT NULL,
    PRIMARY KEY (org_id, id)
);
CALL protect_by_role('bulk_actions', '{admin}');
CREATE POLICY own ON bulk_actions USING (actor_role() IN ('manager', 'front_desk') AND (requested_by ->> 'id')::uuid = actor_id());

-- Those whom a bulk action has yet to reach. Foreign keys would triple the time it takes to select a million.
CREATE TABLE bulk_targets (
    org_id         uuid NOT NULL,
    bulk_action_id uuid NOT NULL,
    customer_id    uuid NOT NULL,
    PRIMARY KEY (org_id, bulk_action_id, customer_id)
);
CALL protect_by_role('bulk_targets', '{}');
CREATE POLICY selecting ON bulk_targets FOR INSERT WITH CHECK (actor_role() IN ('admin', 'manager', 'front_desk'));

-- The front desk may not read the audit trail as such, so this reads with its owner's rights and
-- applies the policy of customers itself.
CREATE VIEW timeline WITH (security_barrier) AS
SELECT * FROM (
    SELECT org_id, id, customer_id, entity_type AS subject, entity_id AS subject_id, action, actor_kind, actor_id, sealed, plain, created_at
    FROM audit_entries WHERE customer_id IS NOT NULL AND entity_type NOT IN ('message', 'session')
    UNION ALL
    SELECT org_id, id, customer_id, 'message', id, 'MESSAGE_' || upper(outcome), 'system', NULL, NULL,
           jsonb_build_object('details', jsonb_build_object('channel', channel, 'template', template, 'class', class, 'reason', reason)), created_at
    FROM messages WHERE customer_id IS NOT NULL
) entry
WHERE org_id = current_org() AND actor_role() IN ('admin', 'manager', 'front_desk') AND EXISTS (
    SELECT FROM customers c WHERE (c.org_id, c.id) = (entry.org_id, entry.customer_id) AND c.deleted_at IS NULL
        AND (actor_outlets() = '{}' OR c.outlet_ids = '{}' OR c.outlet_ids && actor_outlets()));

-- The law allows a month for either kind of request. An erasure gets a day beyond its grace period to run.
CREATE VIEW privacy_requests WITH (security_invoker) AS
SELECT org_id, id, customer_id, 'erasure' AS kind, status, status IN ('scheduled', 'running') AS open, due_at,
       greatest(created_at + interval '30 days', due_at + interval '1 day') AS deadline_at, created_at
FROM erasures
UNION ALL
SELECT org_id, id, customer_id, 'export', status, status IN ('building', 'ready'), created_at, created_at + interval '30 days', created_at
FROM data_exports;
GRANT SELECT ON timeline, privacy_requests TO kith_app;
