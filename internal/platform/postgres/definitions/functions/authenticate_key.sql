-- Finds the API key of a request, before its organisation is known.
CREATE OR REPLACE FUNCTION authenticate_key(key_hash bytea) RETURNS TABLE (org_id uuid, id uuid, role text)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = public, pg_temp AS $$
BEGIN
    RETURN QUERY SELECT k.org_id, k.id, k.role FROM api_keys k WHERE k.hash = key_hash AND k.revoked_at IS NULL;
END $$;
