-- The bookings that count as visits. It includes those still to come, so a reader compares starts_at with its clock.
CREATE OR REPLACE VIEW visits WITH (security_invoker) AS
SELECT org_id, customer_id, starts_at FROM bookings WHERE counts_as_visit(status);

GRANT SELECT ON visits TO kith_app;
