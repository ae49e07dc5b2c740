-- What starts one run of the transaction's organisation, if a live row or an errand needs it.
CREATE OR REPLACE FUNCTION needed_run(org_now timestamptz, wanted text, wanted_id uuid)
RETURNS TABLE (workflow text, id uuid, customer_id uuid, input jsonb)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = public, pg_temp SET jit = off SET enable_seqscan = off
SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN QUERY SELECT wanted, wanted_id, w.* FROM organisations o, organisation_clock(o.id) c, LATERAL (
        SELECT l.customer_id, jsonb_build_object('org_id', o.id, 'id', l.id) || l.input
        FROM live_rows(o.id, o.timezone, org_now, org_now - c.ahead, 'infinity') l
        WHERE l.workflow = wanted AND l.id = wanted_id
        UNION ALL
        SELECT NULL, e.input FROM errands e WHERE (e.org_id, e.workflow, e.id) = (o.id, wanted, wanted_id) LIMIT 1) w
    WHERE o.id = current_org() AND actor_role() = 'system';
END $$;
