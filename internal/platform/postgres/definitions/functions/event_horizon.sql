-- No event below this position is still to be committed.
CREATE OR REPLACE FUNCTION event_horizon() RETURNS xid8 LANGUAGE sql STABLE
    RETURN event_position(pg_snapshot_xmin(pg_current_snapshot()));
