-- Devices, and what it takes to reach people: providers, templates, suppressions and delivery reports.

-- +goose Up
-- +goose StatementBegin
ALTER TABLE organisations
    ADD support   jsonb NOT NULL DEFAULT '{}',
    ADD messaging jsonb NOT NULL DEFAULT '{}';

CREATE TABLE devices (
    org_id         uuid NOT NULL,
    id             uuid NOT NULL,
    customer_id    uuid NOT NULL,
    device_id      text NOT NULL, -- the app's own name for its installation
    name           text NOT NULL,
    platform       text NOT NULL,
    os_version     text NOT NULL,
    app_version    text NOT NULL,
    fcm_token      text NOT NULL,
    apns_token     text NOT NULL,
    status         text NOT NULL CHECK (status IN ('active', 'logged_out', 'unregistered')),
    last_active_at timestamptz NOT NULL,
    created_at     timestamptz NOT NULL,
    updated_at     timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    UNIQUE (org_id, customer_id, device_id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CREATE INDEX devices_fcm_token ON devices (org_id, fcm_token) WHERE fcm_token <> '';
CREATE INDEX devices_apns_token ON devices (org_id, apns_token) WHERE apns_token <> '';
CALL protect_by_customer('devices');

ALTER TABLE sessions ADD device_id uuid, ADD FOREIGN KEY (org_id, device_id) REFERENCES devices ON DELETE CASCADE;
CREATE INDEX sessions_device ON sessions (org_id, device_id) WHERE device_id IS NOT NULL;

-- A device that a new password logs out also gives up its place, and gets no more pushes.
CREATE OR REPLACE FUNCTION end_account_sessions(account uuid, spared uuid) RETURNS void LANGUAGE sql SECURITY DEFINER SET search_path = public, pg_temp
BEGIN ATOMIC
    DELETE FROM sessions s USING customers c
    WHERE c.account_id = account AND (s.org_id, s.customer_id) = (c.org_id, c.id) AND s.id <> spared AND actor_role() = 'system';
    UPDATE devices d SET status = 'logged_out' FROM customers c
    WHERE c.account_id = account AND (d.org_id, d.customer_id) = (c.org_id, c.id) AND d.status = 'active' AND actor_role() = 'system'
        AND NOT EXISTS (SELECT FROM sessions s WHERE (s.org_id, s.device_id) = (d.org_id, d.id));
END;

ALTER TABLE messages
    ADD batch_id        uuid,
    ADD topic           text NOT NULL DEFAULT '',
    ADD provider        text NOT NULL DEFAULT '',
    ADD attempts        integer NOT NULL DEFAULT 0,
    ADD not_before      timestamptz NOT NULL DEFAULT now(), -- when the next attempt is due
    ADD settled_devices uuid[] NOT NULL DEFAULT '{}', -- those that a push need not be sent to again
    ADD reply_hash      bytea, -- keyed hash of a number that was texted from the installation's own
    ADD delivered_at    timestamptz,
    ADD undelivered_at  timestamptz,
    ADD opened_at       timestamptz,
    ADD clicked_at      timestamptz,
    ADD bounced_at      timestamptz,
    ADD complained_at   timestamptz,
    ADD unsubscribed_at timestamptz;
-- Reports only ever fill in times, so the outcome does not depend on the order in which they came.
ALTER TABLE messages ADD outcome text NOT NULL GENERATED ALWAYS AS (CASE
    WHEN complained_at IS NOT NULL THEN 'complained'
    WHEN bounced_at IS NOT NULL THEN 'bounced'
    WHEN clicked_at IS NOT NULL THEN 'clicked'
    WHEN opened_at IS NOT NULL THEN 'opened'
    WHEN delivered_at IS NOT NULL THEN 'delivered'
    WHEN undelivered_at IS NOT NULL THEN 'undelivered'
    ELSE status END) STORED;
CREATE INDEX messages_batch ON messages (org_id, batch_id, id) WHERE batch_id IS NOT NULL;
CREATE INDEX messages_due ON messages (org_id, batch_id, not_before, id) WHERE batch_id IS NOT NULL AND status = 'queued';
CREATE INDEX messages_reply ON messages (reply_hash) WHERE reply_hash IS NOT NULL;

-- A reply to the installation's own number does not say which organisation it is meant for.
CREATE FUNCTION organisations_that_texted(number_hash bytea) RETURNS uuid[] LANGUAGE sql STABLE SECURITY DEFINER SET search_path = public, pg_temp
    RETURN array(SELECT DISTINCT org_id FROM messages WHERE reply_hash = number_hash AND actor_role() = 'platform');

CREATE TABLE message_templates (
    org_id     uuid NOT NULL REFERENCES organisations,
    id         uuid NOT NULL,
    name       text NOT NULL,
    class      text NOT NULL,
    topic      text NOT NULL,
    wording    jsonb NOT NULL,
    whatsapp   jsonb,
    created_at timestamptz NOT NULL,
    updated_at timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    CONSTRAINT message_templates_name UNIQUE (org_id, name)
);
CALL protect_by_role('message_templates', '{admin,manager}', '{front_desk}');

CREATE TABLE suppressions (
    org_id      uuid NOT NULL,
    id          uuid NOT NULL,
    customer_id uuid NOT NULL,
    channel     text NOT NULL,
    hash        bytea NOT NULL, -- keyed
    address     bytea NOT NULL,
    cause       text NOT NULL,
    created_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    UNIQUE (org_id, hash, channel),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CREATE INDEX suppressions_customer ON suppressions (org_id, customer_id);
CALL protect_by_customer('suppressions');

CREATE TABLE message_providers (
    org_id     uuid NOT NULL REFERENCES organisations,
    id         uuid NOT NULL,
    kind       text NOT NULL,
    route      text NOT NULL,
    settings   bytea NOT NULL, -- wrapped by the master key
    created_at timestamptz NOT NULL,
    updated_at timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    CONSTRAINT message_providers_route UNIQUE (org_id, route)
);
CALL protect_by_role('message_providers', '{admin}');
-- +goose StatementEnd
