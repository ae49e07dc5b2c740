-- Whether staff of the actor's outlets may see a customer. Policies call it. As a definer it does not recurse into the
-- policies of the tables that it reads.
CREATE OR REPLACE FUNCTION at_actor_outlets(customer uuid) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = public, pg_temp COST 20 AS $$
BEGIN
    RETURN EXISTS (SELECT FROM customers WHERE org_id = current_org() AND id = customer
        AND (outlet_ids = '{}' OR outlet_ids && actor_outlets()));
END $$;
