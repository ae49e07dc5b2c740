-- No event of the transaction's organisation below this position is still to be committed.
CREATE OR REPLACE FUNCTION event_horizon() RETURNS xid8 LANGUAGE sql STABLE RETURN event_horizon_of(current_org());
