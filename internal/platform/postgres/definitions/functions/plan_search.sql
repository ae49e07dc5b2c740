-- Decides how the transaction's next scan finds customers who meet a condition. The planner cannot, since it has no
-- statistics of names. Reading the table finds the first matches of a common name soonest, and the index those of a
-- rare one. A few pages tell which it is. Only search_customers calls it, whose end restores the settings.
CREATE OR REPLACE FUNCTION plan_search(condition text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    pages CONSTANT bigint := pg_relation_size('customers') / current_setting('block_size')::integer;
    common boolean;
BEGIN
    IF pages < 200 THEN -- either way is quick
        RETURN;
    END IF;
    -- Twelve matches are about 2 % of the rows read. The same pages each time stay in the cache.
    EXECUTE format('SELECT count(*) = 12 FROM (SELECT FROM customers TABLESAMPLE SYSTEM (%s) REPEATABLE (0)
        WHERE %s LIMIT 12) found', 100.0 * 20 / pages, condition) INTO common;
    PERFORM set_config('enable_seqscan', common::text, true), set_config('enable_bitmapscan', (NOT common)::text, true);
END $$;
