-- A materialised view has no policies, so Kith reads mv_retention_cohorts through this view, which applies its own.
CREATE OR REPLACE VIEW retention_cohorts WITH (security_barrier) AS
SELECT * FROM mv_retention_cohorts WHERE org_id = current_org() AND actor_role() IN ('admin', 'manager', 'system');

GRANT SELECT ON retention_cohorts TO kith_app;
