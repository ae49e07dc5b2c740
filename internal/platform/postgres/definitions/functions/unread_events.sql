-- The readers, in all organisations, for whom committed events are waiting.
CREATE OR REPLACE FUNCTION unread_events() RETURNS TABLE (org_id uuid, reader text)
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = public, pg_temp
BEGIN ATOMIC
    SELECT c.org_id, c.reader FROM event_cursors c, LATERAL (
        SELECT txid FROM events e WHERE e.org_id = c.org_id AND (e.txid, e.id) > (c.txid, c.event_id) ORDER BY txid,
            id LIMIT 1) first
    WHERE actor_role() = 'platform' AND first.txid < event_horizon_of(c.org_id);
END;
