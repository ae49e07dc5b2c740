-- Confines a table to its organisation. The policy is restrictive: whatever other policies grant,
-- they grant inside the organisation only.
CREATE OR REPLACE PROCEDURE confine(tbl regclass) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('ALTER TABLE %s ENABLE ROW LEVEL SECURITY, ALTER org_id SET DEFAULT current_org()', tbl);
    EXECUTE format('CREATE POLICY organisation ON %s AS RESTRICTIVE USING (org_id = current_org())', tbl);
    EXECUTE format('GRANT SELECT, INSERT, UPDATE, DELETE ON %s TO kith_app', tbl);
END $$;
