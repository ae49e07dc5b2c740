-- +goose Up
-- +goose StatementBegin
CREATE TABLE webhooks (
    org_id     uuid NOT NULL REFERENCES organisations,
    id         uuid NOT NULL,
    url        bytea NOT NULL, -- wrapped, like the secret: URLs often hold one of their own
    secret     bytea NOT NULL,
    events     text[] NOT NULL,
    active     boolean NOT NULL,
    created_at timestamptz NOT NULL,
    updated_at timestamptz NOT NULL,
    PRIMARY KEY (org_id, id)
);
CALL protect_by_role('webhooks', '{admin}');

CREATE TABLE webhook_deliveries (
    org_id       uuid NOT NULL,
    id           uuid NOT NULL,
    webhook_id   uuid NOT NULL,
    event_id     uuid NOT NULL,
    event_type   text NOT NULL,
    entity_id    uuid NOT NULL,
    customer_id  uuid,
    status       text NOT NULL DEFAULT 'pending',
    attempts     integer NOT NULL DEFAULT 0,
    outcome      text NOT NULL DEFAULT '', -- of the last attempt: an HTTP status, or a fixed word
    due_at       timestamptz NOT NULL,
    attempted_at timestamptz,
    created_at   timestamptz NOT NULL, -- when the event happened
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, webhook_id) REFERENCES webhooks ON DELETE CASCADE
);
CREATE INDEX webhook_deliveries_due ON webhook_deliveries (org_id, webhook_id, due_at, id) WHERE status = 'pending';
CALL protect_by_role('webhook_deliveries', '{admin}');

-- Deliveries commit with their events, so none can be missed. The signal is webhook.Workflow's; one
-- that is still waiting in the outbox serves for all.
CREATE FUNCTION queue_webhook_deliveries() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path = public, pg_temp AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM webhooks WHERE org_id = current_org() AND active) THEN
        RETURN NULL;
    END IF;
    WITH queued AS (
        INSERT INTO webhook_deliveries (org_id, id, webhook_id, event_id, event_type, entity_id, customer_id, due_at, created_at)
        SELECT e.org_id, (left(e.id::text, 24) || left(encode(sha256(uuid_send(e.id) || uuid_send(w.id)), 'hex'), 12))::uuid,
            w.id, e.id, e.type, e.entity_id, e.customer_id, e.created_at, e.created_at
        FROM emitted e JOIN webhooks w ON w.org_id = e.org_id AND w.active
        WHERE EXISTS (SELECT FROM unnest(w.events) wanted WHERE wanted IN ('*', e.type, split_part(e.type, '.', 1) || '.*'))
        RETURNING org_id, 'Webhook-' || webhook_id AS run)
    INSERT INTO outbox (org_id, workflow_id, workflow, queue, signal)
    SELECT DISTINCT org_id, run, '', 'kith-bulk', 'changed' FROM queued
    WHERE NOT EXISTS (SELECT FROM outbox WHERE workflow_id = run AND signal <> '');
    RETURN NULL;
END $$;
CREATE TRIGGER webhooks AFTER INSERT ON events REFERENCING NEW TABLE AS emitted
    FOR EACH STATEMENT EXECUTE FUNCTION queue_webhook_deliveries();
-- +goose StatementEnd
