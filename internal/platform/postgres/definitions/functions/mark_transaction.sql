-- Shows other transactions which organisation this one works for, so that it does not hold back their events. The
-- lock is shared, and makes nobody wait. See event_horizon_of.
CREATE OR REPLACE FUNCTION mark_transaction() RETURNS void LANGUAGE sql
    RETURN pg_advisory_xact_lock_shared('events'::regclass::oid::int, hashtext(current_org()::text));
