-- Runs on every request, which is what makes a revocation or a change of role hold at once.
CREATE OR REPLACE FUNCTION authenticate_session(org uuid, session uuid)
RETURNS TABLE (id uuid, role text, outlet_ids uuid[])
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = public, pg_temp AS $$
BEGIN
    RETURN QUERY SELECT coalesce(s.customer_id, m.id), coalesce(m.role, 'customer'), m.outlet_ids
    FROM sessions s LEFT JOIN staff m ON (m.org_id, m.id) = (s.org_id, s.staff_id)
    WHERE s.org_id = org AND s.id = session AND (s.customer_id IS NOT NULL OR m.active
        AND (m.second_factor OR NOT (SELECT o.second_factor_required FROM organisations o WHERE o.id = org)));
END $$;
