-- The law allows a month for either kind of request. An erasure gets a day beyond its grace period to run.
CREATE OR REPLACE VIEW privacy_requests WITH (security_invoker) AS
SELECT org_id, id, customer_id, 'erasure' AS kind, status, status IN ('scheduled', 'running') AS open, due_at,
       greatest(created_at + interval '30 days', due_at + interval '1 day') AS deadline_at, created_at
FROM erasures
UNION ALL
SELECT org_id, id, customer_id, 'export', status, status IN ('building', 'ready'), created_at,
    created_at + interval '30 days', created_at
FROM data_exports;

GRANT SELECT ON privacy_requests TO kith_app;
