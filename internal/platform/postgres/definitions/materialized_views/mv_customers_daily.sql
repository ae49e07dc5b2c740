-- Sign-ups, visitors, visits, revenue and money taken per day. Read it through customers_daily.
DROP MATERIALIZED VIEW IF EXISTS mv_customers_daily CASCADE;
CREATE MATERIALIZED VIEW mv_customers_daily AS
SELECT org_id, day, sum(sign_ups)::bigint AS sign_ups, sum(new_visitors)::bigint AS new_visitors,
       sum(returning_visitors)::bigint AS returning_visitors,
       sum(visits)::bigint AS visits, sum(revenue)::bigint AS revenue, sum(money_taken)::bigint AS money_taken
FROM (
    SELECT org_id, day, 0 AS sign_ups, count(*) FILTER (WHERE day = first) AS new_visitors,
           count(*) FILTER (WHERE day > first) AS returning_visitors,
           sum(visits) AS visits, 0 AS revenue, 0 AS money_taken
    FROM (SELECT *, min(day) OVER (PARTITION BY org_id, person) AS first FROM visit_days) v GROUP BY 1, 2
    UNION ALL
    SELECT c.org_id, (c.created_at AT TIME ZONE o.timezone)::date, count(*), 0, 0, 0, 0, 0
    FROM customers c JOIN organisations o ON o.id = c.org_id
    WHERE c.deleted_at IS NULL GROUP BY 1, 2
    UNION ALL
    SELECT org_id, day, 0, 0, 0, 0, sum(amount), 0 FROM revenues GROUP BY 1, 2
    UNION ALL
    SELECT t.org_id, (t.taken_at AT TIME ZONE o.timezone)::date, 0, 0, 0, 0, 0, sum(amount)
    FROM takings t JOIN organisations o ON o.id = t.org_id GROUP BY 1, 2
) parts GROUP BY 1, 2;

CREATE UNIQUE INDEX mv_customers_daily_key ON mv_customers_daily (org_id, day);
