-- Whether more than so many memberships wait for nothing but their renewal on a day. Row-level security would keep the
-- index memberships_due from use, so this looks past it.
CREATE OR REPLACE FUNCTION more_renewals_than(so_many integer, day date) RETURNS boolean
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = public, pg_temp SET enable_seqscan = off
SET enable_bitmapscan = off AS $$
BEGIN
    PERFORM FROM memberships
    WHERE org_id = current_org() AND actor_role() = 'system' AND status <> 'cancelled'
        AND CASE WHEN status = 'active' AND dunning ->> 'order_id' IS NULL AND NOT pauses @> '[{"begun": false}]'
            THEN renews_on ELSE '-infinity'::date END = day
    OFFSET so_many LIMIT 1;
    RETURN FOUND;
END $$;
