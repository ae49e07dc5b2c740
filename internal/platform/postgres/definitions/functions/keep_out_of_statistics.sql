-- ANALYZE copies values into pg_statistic, where an erasure cannot reach them. This makes it skip some columns. The
-- planner then guesses that each value is in one row of 200: see "Adding a table" in docs/architecture.md.
CREATE OR REPLACE PROCEDURE keep_out_of_statistics(tbl regclass, columns text[]) LANGUAGE plpgsql AS $$
DECLARE
    name text;
BEGIN
    FOREACH name IN ARRAY columns LOOP
        EXECUTE format('ALTER TABLE %s ALTER %I SET STATISTICS 0', tbl, name);
    END LOOP;
END $$;
