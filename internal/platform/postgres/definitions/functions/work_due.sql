-- The runs and sweeps of the transaction's organisation that are due by a moment. See live_rows and sweep_work.
CREATE OR REPLACE FUNCTION work_due(org_now timestamptz, moment timestamptz)
RETURNS TABLE (workflow text, id uuid, customer_id uuid, input jsonb, due_at timestamptz, sweep bool, recurring bool)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = public, pg_temp SET jit = off SET enable_seqscan = off
SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN QUERY SELECT w.* FROM organisations o, organisation_clock(o.id) c, LATERAL (
        SELECT l.workflow, l.id, l.customer_id, jsonb_build_object('org_id', o.id, 'id', l.id) || l.input,
            nullif(l.due_at, 'infinity'), false, false
        FROM live_rows(o.id, o.timezone, org_now, org_now - c.ahead, moment) l
        UNION ALL
        SELECT s.workflow, o.id, NULL, jsonb_build_object('org_id', o.id), min(s.due_at), true, bool_and(s.recurring)
        FROM sweep_work(o.id, o.timezone, org_now, org_now - c.ahead, moment) s
        WHERE s.due_at <= moment GROUP BY s.workflow, s.recurring OFFSET 0) w
    WHERE o.id = current_org() AND actor_role() = 'system';
END $$;
