-- +goose Up
CREATE TABLE retention_settings (
    org_id          uuid NOT NULL REFERENCES organisations,
    id              uuid NOT NULL CHECK (id = org_id),
    dormant_months  integer NOT NULL, -- 0 for never
    warning_days    integer NOT NULL,
    health_months   integer NOT NULL,
    scan_at         timestamptz, -- when to look for dormant customers next
    scanned_up_to   uuid, -- how far the scan under way has come
    next_warning_on date, -- the first day on which someone whom it has passed is due
    created_at      timestamptz NOT NULL,
    updated_at      timestamptz NOT NULL,
    PRIMARY KEY (org_id, id)
);
CALL protect_by_role('retention_settings', '{admin}');

CREATE TABLE retention_notices (
    org_id      uuid NOT NULL,
    id          uuid NOT NULL,
    customer_id uuid NOT NULL,
    batch_id    uuid NOT NULL, -- of the message that warns them
    erase_on    date NOT NULL,
    created_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    UNIQUE (org_id, customer_id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CREATE INDEX retention_notices_due ON retention_notices (org_id, erase_on);
CALL protect_by_role('retention_notices', '{admin}');

CREATE TABLE last_logins (
    org_id      uuid NOT NULL,
    customer_id uuid NOT NULL,
    seen_at     timestamptz NOT NULL,
    PRIMARY KEY (org_id, customer_id),
    -- A process of the release before deletes customers without knowing this table.
    FOREIGN KEY (org_id, customer_id) REFERENCES customers ON DELETE CASCADE
);
CALL protect_by_role('last_logins', '{}', '{admin}');
INSERT INTO last_logins (org_id, customer_id, seen_at)
SELECT org_id, customer_id, max(last_active_at) FROM sessions WHERE customer_id IS NOT NULL GROUP BY 1, 2;

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION note_login() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = public, pg_temp AS $$
BEGIN
    INSERT INTO last_logins AS l (org_id, customer_id, seen_at)
    SELECT NEW.org_id, NEW.customer_id, moment
    FROM (SELECT NEW.last_active_at + coalesce((SELECT ahead_microseconds FROM sandbox_clocks
        WHERE org_id = NEW.org_id), 0) * interval '1 microsecond' AS moment) clock
    -- Once an hour is exact enough, and keeps logins from waiting for each other.
    WHERE NOT EXISTS (SELECT FROM last_logins
        WHERE org_id = NEW.org_id AND customer_id = NEW.customer_id AND seen_at > moment - interval '1 hour')
    ON CONFLICT (org_id, customer_id) DO UPDATE SET seen_at = greatest(l.seen_at, excluded.seen_at);
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE TRIGGER note_login AFTER INSERT OR UPDATE OF last_active_at ON sessions
    FOR EACH ROW WHEN (NEW.customer_id IS NOT NULL) EXECUTE FUNCTION note_login();

DROP FUNCTION IF EXISTS health_lapses_at(uuid, uuid, timestamptz, timestamptz);
