-- A new password ends an account's sessions in every organisation. A device that is logged out by this also gives up
-- its place, and gets no more pushes.
CREATE OR REPLACE FUNCTION end_account_sessions(account uuid, spared uuid) RETURNS void
LANGUAGE sql SECURITY DEFINER SET search_path = public, pg_temp
BEGIN ATOMIC
    DELETE FROM sessions s USING customers c
    WHERE c.account_id = account AND (s.org_id, s.customer_id) = (c.org_id, c.id) AND s.id <> spared
        AND actor_role() = 'system';
    UPDATE devices d SET status = 'logged_out' FROM customers c
    WHERE c.account_id = account AND (d.org_id, d.customer_id) = (c.org_id, c.id) AND d.status = 'active'
        AND actor_role() = 'system'
        AND NOT EXISTS (SELECT FROM sessions s WHERE (s.org_id, s.device_id) = (d.org_id, d.id));
END;
