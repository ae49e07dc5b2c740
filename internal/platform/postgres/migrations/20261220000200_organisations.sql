-- +goose Up
-- +goose StatementBegin
CREATE TABLE installation (
    singleton boolean PRIMARY KEY DEFAULT true CHECK (singleton),
    root_key  bytea NOT NULL -- wrapped by the master key
);
ALTER TABLE installation ENABLE ROW LEVEL SECURITY;
CREATE POLICY nobody ON installation USING (false);

CREATE FUNCTION root_key(candidate bytea) RETURNS bytea LANGUAGE sql SECURITY DEFINER SET search_path = public, pg_temp
BEGIN ATOMIC
    INSERT INTO installation (root_key) VALUES (candidate) ON CONFLICT DO NOTHING;
    SELECT root_key FROM installation;
END;

CREATE TABLE organisations (
    id         uuid PRIMARY KEY,
    name       text NOT NULL,
    region     text NOT NULL,
    currency   text NOT NULL,
    timezone   text NOT NULL,
    language   text NOT NULL,
    tiers      jsonb NOT NULL,
    created_at timestamptz NOT NULL,
    updated_at timestamptz NOT NULL
);
ALTER TABLE organisations ENABLE ROW LEVEL SECURITY;
GRANT SELECT, INSERT, UPDATE ON organisations TO kith_app;
CREATE POLICY readers ON organisations FOR SELECT USING (id = current_org() OR actor_role() = 'platform');
CREATE POLICY writers ON organisations USING (id = current_org() AND actor_role() IN ('admin', 'system'));

CREATE TABLE outlets (
    org_id      uuid NOT NULL REFERENCES organisations,
    id          uuid NOT NULL,
    external_id text NOT NULL DEFAULT '',
    name        text NOT NULL,
    active      boolean NOT NULL,
    created_at  timestamptz NOT NULL,
    updated_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id)
);
CREATE UNIQUE INDEX outlets_external_id ON outlets (org_id, external_id) WHERE external_id <> '';
CALL protect_by_role('outlets', '{admin}', '{manager,front_desk,instructor,customer}');

CREATE TABLE services (
    org_id      uuid NOT NULL REFERENCES organisations,
    id          uuid NOT NULL,
    external_id text NOT NULL DEFAULT '',
    name        text NOT NULL,
    active      boolean NOT NULL,
    created_at  timestamptz NOT NULL,
    updated_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id)
);
CREATE UNIQUE INDEX services_external_id ON services (org_id, external_id) WHERE external_id <> '';
CALL protect_by_role('services', '{admin,manager}', '{front_desk,instructor,customer}');

CREATE TABLE staff (
    org_id        uuid NOT NULL REFERENCES organisations,
    id            uuid NOT NULL,
    external_id   text NOT NULL DEFAULT '',
    name          text NOT NULL,
    email         text NOT NULL DEFAULT '',
    password_hash text NOT NULL DEFAULT '',
    role          text NOT NULL CHECK (role IN ('admin', 'manager', 'front_desk', 'instructor')),
    outlet_ids    uuid[] NOT NULL DEFAULT '{}', -- empty: every location
    active        boolean NOT NULL,
    created_at    timestamptz NOT NULL,
    updated_at    timestamptz NOT NULL,
    PRIMARY KEY (org_id, id)
);
CREATE UNIQUE INDEX staff_external_id ON staff (org_id, external_id) WHERE external_id <> '';
CREATE UNIQUE INDEX staff_email ON staff (org_id, email) WHERE email <> '';
CALL protect_by_role('staff', '{admin}', '{manager,front_desk,instructor}');

CREATE TABLE api_keys (
    org_id     uuid NOT NULL REFERENCES organisations,
    id         uuid NOT NULL,
    name       text NOT NULL,
    role       text NOT NULL CHECK (role IN ('admin', 'manager', 'front_desk')),
    hint       text NOT NULL,
    hash       bytea NOT NULL UNIQUE,
    created_at timestamptz NOT NULL,
    revoked_at timestamptz,
    PRIMARY KEY (org_id, id)
);
CALL protect_by_role('api_keys', '{admin}');

CREATE FUNCTION authenticate_key(key_hash bytea) RETURNS TABLE (org_id uuid, id uuid, role text)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = public, pg_temp AS $$
BEGIN
    RETURN QUERY SELECT k.org_id, k.id, k.role FROM api_keys k WHERE k.hash = key_hash AND k.revoked_at IS NULL;
END $$;

CREATE TABLE outbox (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    org_id      uuid NOT NULL DEFAULT current_org(),
    customer_id uuid,
    workflow_id text NOT NULL,
    workflow    text NOT NULL, -- empty for a signal
    queue       text NOT NULL,
    input       jsonb,
    signal      text NOT NULL, -- empty for a start
    attempts    integer NOT NULL DEFAULT 0,
    not_before  timestamptz NOT NULL DEFAULT now(),
    created_at  timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX outbox_order ON outbox (workflow_id, id);
CREATE INDEX outbox_priority ON outbox ((queue = 'kith-bulk'), id);
ALTER TABLE outbox ENABLE ROW LEVEL SECURITY;
GRANT SELECT, INSERT, UPDATE, DELETE ON outbox TO kith_app;
CREATE POLICY writers ON outbox FOR INSERT WITH CHECK (org_id = current_org());
CREATE POLICY relay ON outbox USING (actor_role() = 'platform');

-- Unlogged: a crash of PostgreSQL forgets the counts, which is cheaper than a disk flush per request.
CREATE UNLOGGED TABLE rate_limits (
    key       bytea PRIMARY KEY, -- a keyed hash
    used      integer NOT NULL,
    resets_at timestamptz NOT NULL
);
ALTER TABLE rate_limits ENABLE ROW LEVEL SECURITY;
GRANT SELECT, DELETE ON rate_limits TO kith_app;
CREATE POLICY housekeeping ON rate_limits USING (actor_role() = 'platform');

-- Adds cost to the key's window and returns the window. A cost of 0 only looks.
CREATE FUNCTION use_rate(rate_key bytea, cost integer, at timestamptz, until timestamptz)
RETURNS TABLE (used integer, resets_at timestamptz) LANGUAGE plpgsql SECURITY DEFINER SET search_path = public, pg_temp AS $$
BEGIN
    IF cost = 0 THEN
        RETURN QUERY SELECT r.used, r.resets_at FROM rate_limits r WHERE r.key = rate_key AND r.resets_at > at;
        RETURN;
    END IF;
    RETURN QUERY INSERT INTO rate_limits AS r VALUES (rate_key, cost, until)
    ON CONFLICT (key) DO UPDATE SET
        used = CASE WHEN r.resets_at > at THEN r.used + cost ELSE cost END,
        resets_at = CASE WHEN r.resets_at > at THEN r.resets_at ELSE until END
    RETURNING r.used, r.resets_at;
END $$;

CREATE TABLE idempotency_keys (
    org_id      uuid NOT NULL REFERENCES organisations,
    key         bytea NOT NULL, -- a keyed hash, like the fingerprint
    fingerprint bytea NOT NULL,
    result_id   uuid,
    created_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, key)
);
CREATE INDEX idempotency_keys_age ON idempotency_keys (org_id, created_at);
CALL protect_by_role('idempotency_keys', '{admin,manager,front_desk,instructor,customer}');
-- +goose StatementEnd
