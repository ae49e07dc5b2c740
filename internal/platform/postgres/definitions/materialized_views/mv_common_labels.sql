-- The labels that thousands of customers have, going by a sample of 30,000. The planner's statistics would also hold
-- the rare ones, which can identify a person.
DROP MATERIALIZED VIEW IF EXISTS mv_common_labels CASCADE;
CREATE MATERIALIZED VIEW mv_common_labels AS
WITH sample AS (
    SELECT reltuples, least(100, 3e6 / greatest(reltuples, 1)) AS percent FROM pg_class
    WHERE relname = 'customers' AND relnamespace = 'public'::regnamespace)
SELECT label, (count(*) * 100 / (SELECT percent FROM sample))::bigint AS holders
FROM customers TABLESAMPLE SYSTEM ((SELECT percent FROM sample)),
    unnest(labels_of(org_id, city, tags, custom_values)) label
WHERE (SELECT reltuples FROM sample) > 5000
GROUP BY label HAVING count(*) * 100 / (SELECT percent FROM sample) > 5000 AND count(*) >= 20;

CREATE UNIQUE INDEX mv_common_labels_key ON mv_common_labels (label);
