-- A materialised view has no policies, so Kith reads mv_customers_daily through this view, which applies its own.
CREATE OR REPLACE VIEW customers_daily WITH (security_barrier) AS
SELECT * FROM mv_customers_daily WHERE org_id = current_org() AND actor_role() IN ('admin', 'manager', 'system');

GRANT SELECT ON customers_daily TO kith_app;
