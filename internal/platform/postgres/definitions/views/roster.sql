-- All that an instructor sees of customers. It reads with its owner's rights, so it applies the policies itself.
-- Staff who are confined to outlets see whoever attends there, wherever that customer belongs.
CREATE OR REPLACE VIEW roster WITH (security_barrier) AS
SELECT b.org_id, b.id, b.class_id, b.starts_at, b.status, btrim(c.first_name || ' ' || c.last_name) AS name,
       coalesce(h.injury_flag, false) AS injury_flag, b.walk_in, b.membership_id IS NOT NULL AS member
FROM bookings b
JOIN customers c ON (c.org_id, c.id) = (b.org_id, b.customer_id)
LEFT JOIN classes k ON (k.org_id, k.id) = (b.org_id, b.class_id)
LEFT JOIN health_records h ON (h.org_id, h.customer_id) = (c.org_id, c.id)
WHERE b.org_id = current_org() AND b.status <> 'cancelled' AND c.deleted_at IS NULL AND CASE
    WHEN actor_role() = 'instructor' THEN actor_id() = CASE WHEN k.id IS NULL THEN b.staff_id ELSE k.instructor_id END
    WHEN actor_role() NOT IN ('admin', 'manager', 'front_desk') THEN false
    WHEN actor_outlets() = '{}' THEN true
    WHEN b.outlet_id IS NOT NULL THEN b.outlet_id = ANY (actor_outlets())
    ELSE c.outlet_ids = '{}' OR c.outlet_ids && actor_outlets()
END;

GRANT SELECT ON roster TO kith_app;
