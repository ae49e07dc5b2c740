-- Opens the cursor "backup" on all rows of a table, so that a worker can make a backup without the owner's login, which
-- could also change the schema. No request acts as the platform, and the transaction must be one that cannot write.
CREATE OR REPLACE FUNCTION open_for_backup(tbl text, columns text[]) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = public, pg_temp SET row_security = off AS $$
DECLARE
    all_rows refcursor := 'backup';
BEGIN
    IF actor_role() <> 'platform' OR NOT current_setting('transaction_read_only')::boolean OR NOT EXISTS (
        SELECT FROM pg_class WHERE relnamespace = 'public'::regnamespace AND relname = tbl AND relrowsecurity) THEN
        RAISE 'only a backup reads whole tables' USING ERRCODE = 'insufficient_privilege';
    END IF;
    OPEN all_rows NO SCROLL FOR EXECUTE format('SELECT %s FROM public.%I',
        (SELECT string_agg(quote_ident(name), ', ' ORDER BY n) FROM unnest(columns) WITH ORDINALITY c (name, n)), tbl);
END $$;
