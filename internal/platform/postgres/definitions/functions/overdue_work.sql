-- What should have been done a while ago, by workflow: in every organisation for the platform, and in their own for
-- admins. A sweep gets longer, because it may be an hour until its schedule comes round. A clock that is being
-- advanced leaves work behind for a moment, so its organisation is left out.
CREATE OR REPLACE FUNCTION overdue_work(tx_now timestamptz, patience interval, sweep_patience interval)
RETURNS TABLE (org_id uuid, workflow text, count bigint, since timestamptz, seconds float8, examples uuid[])
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = public, pg_temp SET jit = off SET enable_seqscan = off
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    real_now CONSTANT timestamptz := tx_now - (SELECT ahead FROM organisation_clock(current_org()));
    visible CONSTANT uuid[] := CASE WHEN actor_role() = 'platform' THEN array(SELECT id FROM organisations)
        WHEN actor_role() IN ('admin', 'system') THEN ARRAY[current_org()] END;
BEGIN
    RETURN QUERY SELECT o.id, w.workflow, count(DISTINCT w.id), min(w.due_at),
        extract(epoch FROM max(t.now - w.due_at))::float8, (array_agg(DISTINCT w.id))[:5]
    FROM organisations o, organisation_clock(o.id) c, LATERAL (SELECT real_now + c.ahead AS now) t, LATERAL (
        SELECT l.workflow, l.id, l.due_at FROM live_rows(o.id, o.timezone, t.now, real_now, t.now - patience) l
        UNION ALL
        SELECT s.workflow, o.id, s.due_at FROM sweep_work(o.id, o.timezone, t.now, real_now, t.now - sweep_patience) s
        WHERE s.due_at <= t.now - sweep_patience
        UNION ALL
        SELECT e.workflow, e.id, e.due_at FROM errands e
        WHERE e.org_id = o.id AND e.due_at <= t.now - patience AND e.created_at <= now() - patience
        UNION ALL
        SELECT 'Events', unread.id, unread.created_at FROM event_cursors r, LATERAL (
            SELECT e.id, e.created_at FROM events e WHERE e.org_id = o.id AND (e.txid, e.id) > (r.txid, r.event_id)
            ORDER BY e.txid, e.id LIMIT 1) unread
        WHERE r.org_id = o.id AND unread.created_at <= t.now - patience OFFSET 0) w
    WHERE o.id = ANY (visible) AND NOT c.advancing
    GROUP BY o.id, w.workflow ORDER BY o.id, min(w.due_at);
END $$;
