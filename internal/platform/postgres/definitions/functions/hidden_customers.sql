-- The customers who are being erased. Policies call it. As a definer it does not recurse into the policies of the
-- tables that it reads.
CREATE OR REPLACE FUNCTION hidden_customers() RETURNS SETOF uuid
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = public, pg_temp ROWS 100 AS $$
BEGIN
    RETURN QUERY SELECT id FROM customers WHERE org_id = current_org() AND deleted_at IS NOT NULL;
END $$;
