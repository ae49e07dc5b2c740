-- Somebody has got into an account through one address, without its password. In other organisations that opens only
-- the records that have this address, and none at all unless the proof is trusted. The rest wait for a code of their own.
CREATE OR REPLACE FUNCTION limit_account_elsewhere(account uuid, medium text, address text, trusted boolean)
RETURNS void LANGUAGE plpgsql SECURITY DEFINER SET search_path = public, pg_temp AS $$
BEGIN
    IF actor_role() <> 'system' THEN
        RETURN;
    END IF;
    INSERT INTO login_limits AS l (org_id, customer_id, entered_by, awaits)
    SELECT c.org_id, c.id, medium, CASE
        WHEN trusted AND address IN (c.email, c.phone) THEN '{}'::text[]
        WHEN c.phone_verified_at IS NULL THEN '{email}'
        ELSE '{email,phone}' END
    FROM customers c WHERE c.account_id = account AND c.org_id <> current_org()
    ON CONFLICT (org_id, customer_id) DO UPDATE
    SET entered_by = excluded.entered_by, awaits = CASE l.awaits WHEN '{}' THEN excluded.awaits ELSE l.awaits END;

    DELETE FROM sessions s USING customers c JOIN login_limits l ON (l.org_id, l.customer_id) = (c.org_id, c.id)
    WHERE c.account_id = account AND l.awaits <> '{}' AND (s.org_id, s.customer_id) = (c.org_id, c.id);
    UPDATE devices d SET status = 'logged_out'
    FROM customers c JOIN login_limits l ON (l.org_id, l.customer_id) = (c.org_id, c.id)
    WHERE c.account_id = account AND l.awaits <> '{}' AND (d.org_id, d.customer_id) = (c.org_id, c.id)
        AND d.status = 'active';
END $$;
