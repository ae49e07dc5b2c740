-- The organisations in which a live row has been due for a while, or an errand is to be looked at.
CREATE OR REPLACE FUNCTION organisations_behind(real_now timestamptz, lateness interval) RETURNS SETOF uuid
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = public, pg_temp SET jit = off SET enable_seqscan = off
SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN QUERY SELECT o.id FROM organisations o, organisation_clock(o.id) c, LATERAL (
        SELECT FROM live_rows(o.id, o.timezone, real_now + c.ahead, real_now, real_now + c.ahead - lateness)
        UNION ALL SELECT FROM errands e WHERE e.org_id = o.id AND e.check_at <= now() LIMIT 1) late
    WHERE actor_role() = 'platform';
END $$;
