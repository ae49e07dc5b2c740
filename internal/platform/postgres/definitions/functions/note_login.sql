-- Sessions are deleted when they end, so this keeps when a customer last used one, by the organisation's clock.
CREATE OR REPLACE FUNCTION note_login() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = public, pg_temp AS $$
BEGIN
    INSERT INTO last_logins AS l (org_id, customer_id, seen_at)
    SELECT NEW.org_id, NEW.customer_id, moment
    FROM (SELECT NEW.last_active_at + coalesce((SELECT ahead_microseconds FROM sandbox_clocks
        WHERE org_id = NEW.org_id), 0) * interval '1 microsecond' AS moment) clock
    -- Once an hour is exact enough, and keeps logins from waiting for each other.
    WHERE NOT EXISTS (SELECT FROM last_logins
        WHERE org_id = NEW.org_id AND customer_id = NEW.customer_id AND seen_at > moment - interval '1 hour')
    ON CONFLICT (org_id, customer_id) DO UPDATE SET seen_at = greatest(l.seen_at, excluded.seen_at);
    RETURN NULL;
END $$;
