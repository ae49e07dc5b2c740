-- Computes the figures of all organisations.
CREATE OR REPLACE FUNCTION refresh_analytics(moment timestamptz) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = public, pg_temp SET work_mem = '64MB' SET jit = off AS $$
BEGIN
    IF actor_role() NOT IN ('platform', 'system') THEN
        RAISE 'only Kith refreshes the figures' USING ERRCODE = 'insufficient_privilege';
    END IF;
    PERFORM set_config('kith.moment', moment::text, true);
    REFRESH MATERIALIZED VIEW CONCURRENTLY mv_customers_daily;
    REFRESH MATERIALIZED VIEW CONCURRENTLY mv_retention_cohorts;
    REFRESH MATERIALIZED VIEW CONCURRENTLY mv_customer_ltv;
    REFRESH MATERIALIZED VIEW CONCURRENTLY mv_common_labels;
    UPDATE installation SET analytics_refreshed_at = moment;
END $$;
