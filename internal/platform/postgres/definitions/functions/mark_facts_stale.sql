-- A row that is stale already is locked all the same, so that nobody settles it without this change.
CREATE OR REPLACE FUNCTION mark_facts_stale() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = public, pg_temp AS $$
BEGIN
    INSERT INTO customer_facts AS f (org_id, customer_id) SELECT DISTINCT org_id, customer_id FROM changed
        WHERE customer_id IS NOT NULL ORDER BY 1, 2
    ON CONFLICT (org_id, customer_id) DO UPDATE SET stale_at = '-infinity' WHERE f.stale_at IS DISTINCT
        FROM '-infinity';
    RETURN NULL;
END $$;
