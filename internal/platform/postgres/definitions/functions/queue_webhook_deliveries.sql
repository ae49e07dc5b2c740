-- Deliveries commit with their events, so none can be missed. The signal is webhook.Workflow's; one
-- that is still waiting in the outbox serves for all.
CREATE OR REPLACE FUNCTION queue_webhook_deliveries() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = public, pg_temp AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM webhooks WHERE org_id = current_org() AND active) THEN
        RETURN NULL;
    END IF;
    WITH queued AS (
        INSERT INTO webhook_deliveries
            (org_id, id, webhook_id, event_id, event_type, entity_id, customer_id, due_at, created_at)
        SELECT e.org_id,
            (left(e.id::text, 24) || left(encode(sha256(uuid_send(e.id) || uuid_send(w.id)), 'hex'), 12))::uuid,
            w.id, e.id, e.type, e.entity_id, e.customer_id, e.created_at, e.created_at
        FROM emitted e JOIN webhooks w ON w.org_id = e.org_id AND w.active
        WHERE EXISTS (SELECT FROM unnest(w.events) wanted
            WHERE wanted IN ('*', e.type, split_part(e.type, '.', 1) || '.*'))
        RETURNING org_id, 'Webhook-' || webhook_id AS run)
    INSERT INTO outbox (org_id, workflow_id, workflow, queue, signal)
    SELECT DISTINCT org_id, run, '', 'kith-bulk', 'event_queued' FROM queued
    WHERE NOT EXISTS (SELECT FROM outbox WHERE workflow_id = run AND signal <> '');
    RETURN NULL;
END $$;
