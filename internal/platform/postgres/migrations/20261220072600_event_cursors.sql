-- How far each reader has come through an organisation's events.

-- +goose Up
-- +goose StatementBegin
CREATE TABLE event_cursors (
    org_id   uuid NOT NULL REFERENCES organisations,
    reader   text NOT NULL,
    txid     xid8 NOT NULL,
    event_id uuid NOT NULL,
    PRIMARY KEY (org_id, reader)
);
CALL protect_by_role('event_cursors', '{}');

-- A dump that is restored into another cluster meets lower transaction IDs than those it holds, and
-- its readers would skip what is new. Events are therefore numbered with a shift, which align_events
-- raises when that has happened. It is a function so that it is inlined into inserts as a constant.
CREATE FUNCTION event_shift() RETURNS bigint LANGUAGE sql STABLE PARALLEL SAFE RETURN 0::bigint;
CREATE FUNCTION event_position(txid xid8) RETURNS xid8 LANGUAGE sql STABLE PARALLEL SAFE
    RETURN (txid::text::bigint + event_shift())::text::xid8;
ALTER TABLE events ALTER txid SET DEFAULT event_position(pg_current_xact_id());

-- No event below this position is still to be committed.
CREATE FUNCTION event_horizon() RETURNS xid8 LANGUAGE sql STABLE
    RETURN event_position(pg_snapshot_xmin(pg_current_snapshot()));

CREATE FUNCTION align_events() RETURNS void LANGUAGE plpgsql SECURITY DEFINER SET search_path = public, pg_temp AS $$
DECLARE
    excess bigint;
BEGIN
    PERFORM pg_advisory_xact_lock(hashtext('align_events'));
    SELECT max(txid::text::bigint) - event_position(pg_snapshot_xmax(pg_current_snapshot()))::text::bigint INTO excess FROM (
        SELECT (SELECT txid FROM events WHERE org_id = o.id ORDER BY txid DESC LIMIT 1) FROM organisations o
        UNION ALL SELECT txid FROM event_cursors) known;
    IF excess > 0 THEN
        EXECUTE format('CREATE OR REPLACE FUNCTION event_shift() RETURNS bigint LANGUAGE sql STABLE PARALLEL SAFE RETURN %s::bigint', event_shift() + excess + 1);
    END IF;
END $$;

CREATE FUNCTION unread_events() RETURNS TABLE (org_id uuid, reader text) LANGUAGE sql STABLE SECURITY DEFINER SET search_path = public, pg_temp
BEGIN ATOMIC
    SELECT c.org_id, c.reader FROM event_cursors c, LATERAL (
        SELECT txid FROM events e WHERE e.org_id = c.org_id AND (e.txid, e.id) > (c.txid, c.event_id) ORDER BY txid, id LIMIT 1) first
    WHERE actor_role() = 'platform' AND first.txid < event_horizon();
END;
-- +goose StatementEnd
