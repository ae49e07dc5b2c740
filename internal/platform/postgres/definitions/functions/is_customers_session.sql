-- Whether authenticate_session would give this customer. It is the cheaper of the two, since it reads no staff.
CREATE OR REPLACE FUNCTION is_customers_session(org uuid, session uuid, customer uuid) RETURNS boolean
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = public, pg_temp AS $$
BEGIN
    PERFORM FROM sessions WHERE org_id = org AND id = session AND customer_id IS NOT DISTINCT FROM customer;
    RETURN FOUND;
END $$;
