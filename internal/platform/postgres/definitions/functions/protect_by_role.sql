-- For an organisation's own data. The writers, the readers and Kith itself see every row.
CREATE OR REPLACE PROCEDURE protect_by_role(tbl regclass, writers text[], readers text[] DEFAULT '{}')
LANGUAGE plpgsql AS $$
BEGIN
    CALL confine(tbl);
    EXECUTE format('CREATE POLICY writers ON %s USING (actor_role() = ANY (%L))', tbl, writers || '{system}');
    IF readers <> '{}' THEN
        EXECUTE format('CREATE POLICY readers ON %s FOR SELECT USING (actor_role() = ANY (%L))', tbl, readers);
    END IF;
END $$;
