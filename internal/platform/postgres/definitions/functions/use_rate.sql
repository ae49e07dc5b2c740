-- Adds cost to the key's window and returns the window. A cost of 0 only looks.
CREATE OR REPLACE FUNCTION use_rate(rate_key bytea, cost integer, at timestamptz, until timestamptz)
RETURNS TABLE (used integer, resets_at timestamptz) LANGUAGE plpgsql SECURITY DEFINER
SET search_path = public, pg_temp AS $$
BEGIN
    IF cost = 0 THEN
        RETURN QUERY SELECT r.used, r.resets_at FROM rate_limits r WHERE r.key = rate_key AND r.resets_at > at;
        RETURN;
    END IF;
    RETURN QUERY INSERT INTO rate_limits AS r VALUES (rate_key, cost, until)
    ON CONFLICT (key) DO UPDATE SET
        used = CASE WHEN r.resets_at > at THEN r.used + cost ELSE cost END,
        resets_at = CASE WHEN r.resets_at > at THEN r.resets_at ELSE until END
    RETURNING r.used, r.resets_at;
END $$;
