-- A dump that is restored into another cluster meets lower transaction IDs than those it holds, and its readers would
-- skip new events. This raises event_shift when that has happened. event_shift has no file, because its text is the
-- installation's data: it is a function so that it is inlined into inserts as a constant.
CREATE OR REPLACE FUNCTION align_events() RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = public, pg_temp AS $$
DECLARE
    excess bigint;
BEGIN
    PERFORM pg_advisory_xact_lock(hashtext('align_events'));
    SELECT max(txid::text::bigint) - event_position(pg_snapshot_xmax(pg_current_snapshot()))::text::bigint INTO excess
    FROM (
        SELECT (SELECT txid FROM events WHERE org_id = o.id ORDER BY txid DESC LIMIT 1) FROM organisations o
        UNION ALL SELECT txid FROM event_cursors) known;
    IF excess > 0 THEN
        EXECUTE format('CREATE OR REPLACE FUNCTION event_shift() RETURNS bigint LANGUAGE sql STABLE PARALLEL SAFE
            RETURN %s::bigint', event_shift() + excess + 1);
    END IF;
END $$;
