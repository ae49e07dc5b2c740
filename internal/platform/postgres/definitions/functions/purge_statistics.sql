-- Deletes what ANALYZE had copied from columns before they were kept out of the statistics. Only a superuser may.
CREATE OR REPLACE PROCEDURE purge_statistics() LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM pg_statistic s USING pg_attribute a, pg_class c
    WHERE (a.attrelid, a.attnum) = (s.starelid, s.staattnum) AND a.attstattarget = 0
        AND c.oid = a.attrelid AND c.relnamespace = 'public'::regnamespace;
END $$;
