-- No event of an organisation below this position is still to be committed. That is the position of the oldest open
-- transaction that could write one. Those of another database cannot, nor can those that have said through
-- mark_transaction that they work for somebody else. One of which nothing is known counts.
CREATE OR REPLACE FUNCTION event_horizon_of(org uuid) RETURNS xid8 LANGUAGE plpgsql STABLE AS $$
DECLARE
    seen CONSTANT pg_snapshot := pg_current_snapshot();
    -- A snapshot does not list the transaction that takes it.
    horizon CONSTANT xid8 := least(pg_snapshot_xmax(seen), pg_current_xact_id_if_assigned());
BEGIN
    IF pg_snapshot_xmin(seen) >= horizon THEN
        RETURN event_position(horizon);
    END IF;
    RETURN event_position(least(horizon, (
        WITH locks AS MATERIALIZED (SELECT * FROM pg_locks WHERE granted AND locktype IN ('transactionid', 'advisory')),
        foreign_work AS (
            SELECT backend_xid AS xid FROM pg_stat_get_activity(NULL)
            WHERE datid <> (SELECT oid FROM pg_database WHERE datname = current_database())
            UNION ALL
            SELECT own.transactionid FROM locks own JOIN locks mark USING (virtualtransaction)
            WHERE own.mode = 'ExclusiveLock' AND mark.locktype = 'advisory' AND mark.objsubid = 2
                AND mark.classid = 'events'::regclass AND mark.objid <> hashtext(org::text)::oid)
        SELECT open FROM pg_snapshot_xip(seen) open
        WHERE NOT EXISTS (SELECT FROM foreign_work f WHERE f.xid = open::xid) ORDER BY open LIMIT 1)));
END $$;
