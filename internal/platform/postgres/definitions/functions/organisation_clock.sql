-- How far an organisation's clock is ahead of the real time, and whether it is being moved now. It has one row.
CREATE OR REPLACE FUNCTION organisation_clock(org uuid) RETURNS TABLE (ahead interval, advancing boolean)
LANGUAGE sql STABLE AS $$
    SELECT coalesce(max(ahead_microseconds), 0) * interval '1 microsecond', count(advance_id) > 0
    FROM sandbox_clocks WHERE org_id = org
$$;
