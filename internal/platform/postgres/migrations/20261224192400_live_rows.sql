-- What live_rows and sweep_work need to find the work that is due without reading the rest.

-- +goose Up
CREATE TABLE errands (
    org_id     uuid NOT NULL REFERENCES organisations,
    workflow   text NOT NULL,
    id         uuid NOT NULL,
    input      jsonb NOT NULL,
    due_at     timestamptz, -- by the organisation's clock; null if a live row tells when the run is due
    check_at   timestamptz NOT NULL DEFAULT now(), -- when to ask Temporal whether the run has ended
    created_at timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (org_id, workflow, id)
);
CALL protect_by_role('errands', '{}');
CREATE POLICY anyone ON errands FOR INSERT WITH CHECK (actor_role() <> '');

ALTER TABLE imports ADD asked_at timestamptz; -- when the dry run or the commit was last asked for

-- Most memberships wait for nothing but their renewal. The others are few, and are looked at every time.
CREATE INDEX memberships_due ON memberships (org_id, (
    CASE WHEN status = 'active' AND dunning ->> 'order_id' IS NULL AND NOT pauses @> '[{"begun": false}]'
        THEN renews_on ELSE '-infinity'::date END))
    WHERE status <> 'cancelled';
CREATE INDEX payments_open ON payments (org_id) WHERE method = 'provider' AND status IN ('pending', 'processing');
CREATE INDEX refunds_open ON refunds (org_id) WHERE status = 'pending';
CREATE INDEX journeys_due ON journeys (org_id, due_at) WHERE status = 'running';
CREATE INDEX campaigns_due ON campaigns (org_id, send_at) WHERE status = 'scheduled';
CREATE INDEX bulk_actions_open ON bulk_actions (org_id) WHERE status IN ('pending', 'running');
CREATE INDEX messages_due_alone ON messages (org_id, not_before) WHERE status = 'queued' AND batch_id IS NULL;
CREATE INDEX verifications_open ON verifications (org_id, message_id) WHERE status = 'pending';
CREATE INDEX erasures_due ON erasures (org_id, due_at) WHERE status IN ('scheduled', 'running');
CREATE INDEX data_exports_open ON data_exports (org_id) WHERE status IN ('building', 'ready');
CREATE INDEX merges_open ON merges (org_id) WHERE status = 'pending';
CREATE INDEX imports_open ON imports (org_id) WHERE key IS NOT NULL;
CREATE INDEX documents_unsettled ON documents (org_id)
    WHERE status IN ('pending', 'deleted') OR status = 'expired' AND object_key <> '';
CREATE INDEX documents_expiry ON documents (org_id, expires_at) WHERE status = 'stored';
CREATE INDEX documents_medical ON documents (org_id, updated_at) WHERE kind = 'medical';
CREATE INDEX health_records_age ON health_records (org_id, updated_at);
CREATE INDEX sessions_expiry ON sessions (org_id, expires_at);
CREATE INDEX payment_methods_unfinished ON payment_methods (org_id, created_at) WHERE status = 'pending';
CREATE INDEX webhook_deliveries_age ON webhook_deliveries (org_id, attempted_at) WHERE status <> 'pending';

CREATE INDEX outbox_turns ON outbox (org_id, (queue <> 'kith-interactive'), id);
