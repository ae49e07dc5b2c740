-- Its rows are keyed by the alias, which an erasure deletes with the facts. From that commit on they lead
-- to nobody, without a refresh of every organisation's rows for each erasure; the next refresh drops them.
DROP MATERIALIZED VIEW IF EXISTS mv_customer_ltv CASCADE;
CREATE MATERIALIZED VIEW mv_customer_ltv AS
SELECT f.org_id, f.alias, f.spend AS lifetime_value, f.visits FROM customer_facts f
JOIN customers c ON (c.org_id, c.id) = (f.org_id, f.customer_id) WHERE c.deleted_at IS NULL
    AND (f.spend <> 0 OR f.visits > 0);

CREATE UNIQUE INDEX mv_customer_ltv_key ON mv_customer_ltv (alias);
CREATE INDEX mv_customer_ltv_value ON mv_customer_ltv (org_id, lifetime_value DESC, alias);
