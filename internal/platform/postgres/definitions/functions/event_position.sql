-- The place of a transaction's events in the order in which they are read. See align_events.
CREATE OR REPLACE FUNCTION event_position(txid xid8) RETURNS xid8 LANGUAGE sql STABLE PARALLEL SAFE
    RETURN (txid::text::bigint + event_shift())::text::xid8;
