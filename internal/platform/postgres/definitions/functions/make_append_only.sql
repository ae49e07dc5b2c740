-- Turns a table into a ledger, whose rows nobody can change or delete.
CREATE OR REPLACE PROCEDURE make_append_only(tbl regclass) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('REVOKE DELETE ON %s FROM kith_app', tbl);
    EXECUTE format('CREATE TRIGGER append_only BEFORE UPDATE OR DELETE ON %s
        FOR EACH ROW EXECUTE FUNCTION refuse_rewriting()', tbl);
    EXECUTE format('CREATE TRIGGER never_emptied BEFORE TRUNCATE ON %s EXECUTE FUNCTION refuse_rewriting()', tbl);
END $$;
