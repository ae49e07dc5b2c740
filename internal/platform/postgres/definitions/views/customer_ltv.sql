-- A materialised view has no policies, so Kith reads mv_customer_ltv through this view, which applies its own.
CREATE OR REPLACE VIEW customer_ltv AS
SELECT * FROM mv_customer_ltv WHERE org_id = current_org() AND actor_role() IN ('admin', 'manager', 'system');

GRANT SELECT ON customer_ltv TO kith_app;
