-- How many people came in each month, by the month of their first visit. Read it through retention_cohorts.
DROP MATERIALIZED VIEW IF EXISTS mv_retention_cohorts CASCADE;
CREATE MATERIALIZED VIEW mv_retention_cohorts AS
SELECT org_id, cohort, month, count(*) AS customers FROM (
    SELECT org_id, month, min(month) OVER (PARTITION BY org_id, person) AS cohort
    FROM (SELECT DISTINCT org_id, person, date_trunc('month', day::timestamp)::date AS month FROM visit_days) active
) cohorts GROUP BY 1, 2, 3;

CREATE UNIQUE INDEX mv_retention_cohorts_key ON mv_retention_cohorts (org_id, cohort, month);
