-- An erased customer's visits still count, under the pseudonym, so that the past does not change.
CREATE OR REPLACE VIEW visit_days AS
SELECT b.org_id, coalesce(b.customer_id, b.pseudonym) AS person, (b.starts_at AT TIME ZONE o.timezone)::date AS day,
    count(*) AS visits
FROM bookings b JOIN organisations o ON o.id = b.org_id
LEFT JOIN sandbox_clocks s ON s.org_id = o.id
WHERE counts_as_visit(b.status)
    AND b.starts_at <= analytics_moment() + coalesce(s.ahead_microseconds, 0) * interval '1 microsecond'
GROUP BY 1, 2, 3;
