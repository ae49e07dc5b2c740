-- When a customer's health data may no longer be kept, unless they visit again.
CREATE OR REPLACE FUNCTION health_lapses_at(
    org uuid, customer uuid, changed_at timestamptz, org_now timestamptz, period interval)
RETURNS timestamptz LANGUAGE sql STABLE AS $$
    -- A year after 29 February is 1 March.
    SELECT greatest(since + period, since - interval '1 day' + period + interval '1 day')
    FROM greatest(changed_at, (SELECT max(starts_at) FROM visits v
        WHERE v.org_id = org AND v.customer_id = customer AND v.starts_at <= org_now)) since
$$;
