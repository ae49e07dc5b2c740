-- The customers whose guardian the actor is. Policies call it. As a definer it does not recurse into the policies of
-- the tables that it reads.
CREATE OR REPLACE FUNCTION actor_dependents() RETURNS SETOF uuid
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = public, pg_temp ROWS 5 AS $$
BEGIN
    RETURN QUERY SELECT c.id FROM guardianships g JOIN customers c ON (c.org_id, c.id) = (g.org_id, g.customer_id)
    WHERE g.org_id = current_org() AND g.guardian_id = actor_id() AND c.deleted_at IS NULL;
END $$;
