-- The organisations in which a scheduled workflow has work, in the order of their IDs. See sweep_work.
CREATE OR REPLACE FUNCTION organisations_to_sweep(real_now timestamptz, sweep text, after uuid, most integer)
RETURNS SETOF uuid
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = public, pg_temp SET jit = off SET enable_seqscan = off
SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN QUERY SELECT o.id FROM organisations o, organisation_clock(o.id) c, LATERAL (
        SELECT FROM sweep_work(o.id, o.timezone, real_now + c.ahead, real_now, real_now + c.ahead) s
        WHERE s.workflow = sweep AND (s.recurring OR s.due_at <= real_now + c.ahead) LIMIT 1) due
    WHERE actor_role() = 'platform' AND o.id > after ORDER BY o.id LIMIT most;
END $$;
