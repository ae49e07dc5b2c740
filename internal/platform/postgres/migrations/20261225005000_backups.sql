-- +goose Up
-- The backups that Kith is making or keeps until they expire, and the last attempt if that has failed.
CREATE TABLE backups (
    name       text PRIMARY KEY,
    scheduled  boolean NOT NULL, -- else it was made ahead of an upgrade or a restore
    status     text NOT NULL CHECK (status IN ('running', 'stored', 'failed')),
    taken_at   timestamptz NOT NULL,
    expires_on date NOT NULL
);
ALTER TABLE backups ENABLE ROW LEVEL SECURITY;
GRANT SELECT, INSERT, UPDATE, DELETE ON backups TO kith_app;
CREATE POLICY writers ON backups USING (actor_role() = 'platform');
CREATE POLICY readers ON backups FOR SELECT USING (actor_role() IN ('admin', 'system'));

CREATE TABLE restores (
    id            uuid PRIMARY KEY,
    taken_at      timestamptz NOT NULL, -- of the backup
    restored_at   timestamptz NOT NULL,
    finished      boolean NOT NULL DEFAULT false, -- until then no process starts
    runs_replaced boolean NOT NULL DEFAULT false -- those that Temporal had from before
);
ALTER TABLE restores ENABLE ROW LEVEL SECURITY;
GRANT SELECT, UPDATE ON restores TO kith_app;
CREATE POLICY writers ON restores USING (actor_role() = 'platform');
CREATE POLICY readers ON restores FOR SELECT USING (actor_role() IN ('admin', 'system'));

-- Numbers that a restore has passed over, because documents that it has lost bear them.
CREATE TABLE skipped_numbers (
    org_id uuid NOT NULL REFERENCES organisations,
    series text NOT NULL,
    first  bigint NOT NULL,
    last   bigint NOT NULL,
    PRIMARY KEY (org_id, series, first)
);
CALL protect_by_role('skipped_numbers', '{}', '{admin}');

-- What was paid at the desk or the bank for a period of a membership, after the backup that was then restored.
CREATE TABLE lost_payments (
    org_id        uuid NOT NULL REFERENCES organisations,
    id            uuid NOT NULL,
    membership_id uuid NOT NULL,
    period_from   date NOT NULL,
    method        text NOT NULL,
    amount        bigint NOT NULL,
    paid_at       timestamptz NOT NULL,
    PRIMARY KEY (org_id, id)
);
CREATE INDEX lost_payments_period ON lost_payments (org_id, membership_id, period_from);
CALL protect_by_role('lost_payments', '{}');

-- What has changed since the journal was written: an erasure, or else the organisation's counters.
CREATE TABLE journal_queue (
    org_id     uuid NOT NULL,
    id         uuid NOT NULL DEFAULT gen_random_uuid(),
    erasure_id uuid,
    PRIMARY KEY (org_id, id)
);
CALL protect_by_role('journal_queue', '{}');

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION queue_for_journal() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = public, pg_temp AS $$
BEGIN
    IF TG_TABLE_NAME = 'erasures' THEN
        INSERT INTO journal_queue (org_id, erasure_id) VALUES (NEW.org_id, NEW.id);
    ELSE
        INSERT INTO journal_queue (org_id) VALUES (NEW.org_id);
    END IF;
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE TRIGGER journal AFTER INSERT OR UPDATE ON counters FOR EACH ROW EXECUTE FUNCTION queue_for_journal();
CREATE TRIGGER journal_of_new AFTER INSERT ON erasures FOR EACH ROW EXECUTE FUNCTION queue_for_journal();
CREATE TRIGGER journal_of_changed AFTER UPDATE ON erasures
    FOR EACH ROW WHEN (NEW.status <> OLD.status) EXECUTE FUNCTION queue_for_journal();
