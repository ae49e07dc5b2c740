-- The application role, what policies know about the actor, and the policies that tables choose from.

-- +goose Up
-- +goose StatementBegin
DO $$
BEGIN
    IF NOT EXISTS (SELECT FROM pg_roles WHERE rolname = 'kith_app') THEN
        CREATE ROLE kith_app;
    END IF;
    -- From PostgreSQL 16 on, whoever makes a role is its member but may not assume it, and only its admins grant it.
    IF NOT pg_has_role('kith_app',
        CASE WHEN current_setting('server_version_num')::int >= 160000 THEN 'SET' ELSE 'MEMBER' END) THEN
        BEGIN
            GRANT kith_app TO CURRENT_USER;
        EXCEPTION WHEN insufficient_privilege THEN
            NULL; -- migrating does not need the role, and a command that does says how to get it
        END;
    END IF;
END $$;

GRANT USAGE ON SCHEMA public TO kith_app;
GRANT SELECT ON goose_db_version TO kith_app;
ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC;
ALTER DEFAULT PRIVILEGES GRANT EXECUTE ON FUNCTIONS TO kith_app;

-- Each of these is inlined into the policies, so indexes on org_id serve them.
CREATE FUNCTION current_org() RETURNS uuid LANGUAGE sql STABLE PARALLEL SAFE
    RETURN nullif(current_setting('kith.org', true), '')::uuid;
CREATE FUNCTION actor_role() RETURNS text LANGUAGE sql STABLE PARALLEL SAFE
    RETURN coalesce(current_setting('kith.role', true), '');
CREATE FUNCTION actor_id() RETURNS uuid LANGUAGE sql STABLE PARALLEL SAFE
    RETURN nullif(current_setting('kith.actor', true), '')::uuid;
CREATE FUNCTION actor_outlets() RETURNS uuid[] LANGUAGE sql STABLE PARALLEL SAFE
    RETURN coalesce(nullif(current_setting('kith.outlets', true), ''), '{}')::uuid[];

-- Confines a table to its organisation. The policy is restrictive: whatever other policies grant,
-- they grant inside the organisation only.
CREATE PROCEDURE confine(tbl regclass) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('ALTER TABLE %s ENABLE ROW LEVEL SECURITY, ALTER org_id SET DEFAULT current_org()', tbl);
    EXECUTE format('CREATE POLICY organisation ON %s AS RESTRICTIVE USING (org_id = current_org())', tbl);
    EXECUTE format('GRANT SELECT, INSERT, UPDATE, DELETE ON %s TO kith_app', tbl);
END $$;

-- For an organisation's own data. The writers, the readers and Kith itself see every row.
CREATE PROCEDURE protect_by_role(tbl regclass, writers text[], readers text[] DEFAULT '{}') LANGUAGE plpgsql AS $$
BEGIN
    CALL confine(tbl);
    EXECUTE format('CREATE POLICY writers ON %s USING (actor_role() = ANY (%L))', tbl, writers || '{system}');
    IF readers <> '{}' THEN
        EXECUTE format('CREATE POLICY readers ON %s FOR SELECT USING (actor_role() = ANY (%L))', tbl, readers);
    END IF;
END $$;

-- For rows that belong to the customer in customer_id: they are visible to whoever sees that customer.
-- Business records (kept => true) stay visible to staff while and after the customer is erased.
CREATE PROCEDURE protect_by_customer(tbl regclass, kept boolean DEFAULT false) LANGUAGE plpgsql AS $$
BEGIN
    CALL confine(tbl);
    EXECUTE format($policy$CREATE POLICY customer ON %s USING (CASE
        WHEN actor_role() = 'system' THEN true
        WHEN actor_role() = 'customer' THEN customer_id = actor_id() OR customer_id IN (SELECT actor_dependents())
        WHEN actor_role() NOT IN ('admin', 'manager', 'front_desk') THEN false
        WHEN %s THEN false
        ELSE (SELECT actor_outlets()) = '{}' OR customer_id IS NULL OR at_actor_outlets(customer_id)
    END)$policy$, tbl, CASE WHEN kept THEN 'false' ELSE 'customer_id IN (SELECT hidden_customers())' END);
END $$;

-- Merge and erasure may change whose row it is. Nothing may change what it says.
CREATE FUNCTION refuse_rewriting() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF TG_OP = 'UPDATE' AND actor_role() = 'system'
        AND to_jsonb(NEW) - '{customer_id,pseudonym}'::text[] = to_jsonb(OLD) - '{customer_id,pseudonym}'::text[] THEN
        RETURN NEW;
    END IF;
    RAISE '% is append-only', TG_TABLE_NAME USING ERRCODE = 'insufficient_privilege';
END $$;

CREATE PROCEDURE make_append_only(tbl regclass) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('REVOKE DELETE ON %s FROM kith_app', tbl);
    EXECUTE format('CREATE TRIGGER append_only BEFORE UPDATE OR DELETE ON %s FOR EACH ROW EXECUTE FUNCTION refuse_rewriting()', tbl);
    EXECUTE format('CREATE TRIGGER never_emptied BEFORE TRUNCATE ON %s EXECUTE FUNCTION refuse_rewriting()', tbl);
END $$;
-- +goose StatementEnd
