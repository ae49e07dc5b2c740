-- +goose Up
-- +goose StatementBegin
CREATE TABLE accounts (
    id                uuid PRIMARY KEY,
    email             text NOT NULL,
    email_verified_at timestamptz,
    phone             text NOT NULL,
    phone_verified_at timestamptz,
    password_hash     text NOT NULL,
    created_at        timestamptz NOT NULL,
    updated_at        timestamptz NOT NULL
);
CREATE UNIQUE INDEX accounts_email ON accounts (email) WHERE email <> '';
CREATE UNIQUE INDEX accounts_phone ON accounts (phone) WHERE phone <> '';

CREATE TABLE account_identities (
    issuer     text NOT NULL,
    subject    text NOT NULL,
    account_id uuid NOT NULL REFERENCES accounts ON DELETE CASCADE,
    PRIMARY KEY (issuer, subject)
);
CREATE INDEX account_identities_account ON account_identities (account_id);

-- Logins belong to no organisation, so only Kith's own login code reaches them.
ALTER TABLE accounts ENABLE ROW LEVEL SECURITY;
ALTER TABLE account_identities ENABLE ROW LEVEL SECURITY;
GRANT SELECT, INSERT, UPDATE, DELETE ON accounts, account_identities TO kith_app;
CREATE POLICY system ON accounts USING (actor_role() = 'system');
CREATE POLICY system ON account_identities USING (actor_role() = 'system');

CREATE TABLE customers (
    org_id             uuid NOT NULL, -- no foreign key, which an import would check row by row
    id                 uuid NOT NULL,
    account_id         uuid REFERENCES accounts,
    kind               text NOT NULL DEFAULT 'customer' CHECK (kind IN ('customer', 'dependent', 'guest')),
    external_id        text NOT NULL DEFAULT '',
    first_name         text NOT NULL DEFAULT '',
    last_name          text NOT NULL DEFAULT '',
    email              text NOT NULL DEFAULT '', -- case-folded
    email_verified_at  timestamptz,
    phone              text NOT NULL DEFAULT '', -- E.164
    phone_verified_at  timestamptz,
    contact_hash       bytea, -- keyed hash of the verified contact, equal across organisations
    birth_date         date,
    gender             text NOT NULL DEFAULT '',
    street             text NOT NULL DEFAULT '',
    city               text NOT NULL DEFAULT '',
    state              text NOT NULL DEFAULT '',
    postal_code        text NOT NULL DEFAULT '',
    country            text NOT NULL DEFAULT '', -- ISO 3166-1 alpha-2
    language           text NOT NULL DEFAULT 'en',
    timezone           text NOT NULL DEFAULT '',
    preferences        jsonb NOT NULL DEFAULT '{}',
    outlet_ids         uuid[] NOT NULL DEFAULT '{}', -- empty: staff of every location see the record
    created_at         timestamptz NOT NULL,
    updated_at         timestamptz NOT NULL,
    deleted_at         timestamptz, -- set while an erasure is under way
    PRIMARY KEY (org_id, id)
) WITH (fillfactor = 90);
CREATE UNIQUE INDEX customers_email ON customers (org_id, email) WHERE email <> '';
CREATE UNIQUE INDEX customers_phone ON customers (org_id, phone) WHERE phone <> '';
CREATE UNIQUE INDEX customers_external_id ON customers (org_id, external_id) WHERE external_id <> '';
CREATE UNIQUE INDEX customers_account ON customers (account_id, org_id) WHERE account_id IS NOT NULL;
CREATE INDEX customers_hidden ON customers (org_id, id) WHERE deleted_at IS NOT NULL;

CREATE TABLE guardianships (
    org_id      uuid NOT NULL,
    id          uuid NOT NULL,
    guardian_id uuid NOT NULL,
    customer_id uuid NOT NULL CHECK (customer_id <> guardian_id), -- the dependent
    created_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    CONSTRAINT guardianships_pair UNIQUE (org_id, guardian_id, customer_id),
    FOREIGN KEY (org_id, guardian_id) REFERENCES customers,
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CREATE INDEX guardianships_dependent ON guardianships (org_id, customer_id);

-- What policies ask about other tables. As definers these do not recurse into those tables' policies.
CREATE FUNCTION actor_dependents() RETURNS SETOF uuid
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = public, pg_temp ROWS 5 AS $$
BEGIN
    RETURN QUERY SELECT c.id FROM guardianships g JOIN customers c ON (c.org_id, c.id) = (g.org_id, g.customer_id)
    WHERE g.org_id = current_org() AND g.guardian_id = actor_id() AND c.deleted_at IS NULL;
END $$;

CREATE FUNCTION hidden_customers() RETURNS SETOF uuid
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = public, pg_temp ROWS 100 AS $$
BEGIN
    RETURN QUERY SELECT id FROM customers WHERE org_id = current_org() AND deleted_at IS NOT NULL;
END $$;

CREATE FUNCTION at_actor_outlets(customer uuid) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = public, pg_temp COST 20 AS $$
BEGIN
    RETURN EXISTS (SELECT FROM customers WHERE org_id = current_org() AND id = customer
        AND (outlet_ids = '{}' OR outlet_ids && actor_outlets()));
END $$;

-- Instructors get no row of this table: a policy cannot hide columns.
CALL confine('customers');
CREATE POLICY customer ON customers USING (CASE
    WHEN actor_role() = 'system' THEN true
    WHEN deleted_at IS NOT NULL THEN false
    WHEN actor_role() = 'customer' THEN id = actor_id() OR id IN (SELECT actor_dependents())
    WHEN actor_role() NOT IN ('admin', 'manager', 'front_desk') THEN false
    ELSE (SELECT actor_outlets()) = '{}' OR outlet_ids = '{}' OR outlet_ids && (SELECT actor_outlets())
END);
CALL protect_by_customer('guardianships');

CREATE FUNCTION account_in_use(account uuid) RETURNS boolean LANGUAGE sql SECURITY DEFINER SET search_path = public, pg_temp
    RETURN EXISTS (SELECT FROM customers WHERE account_id = account);

-- For tables whose rows block an erasure or carry money. The lock waits for an erasure request that
-- is checking its blockers, and the second statement then sees what that request did.
CREATE FUNCTION require_live_customer() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path = public, pg_temp AS $$
BEGIN
    PERFORM FROM customers WHERE org_id = NEW.org_id AND id = NEW.customer_id FOR KEY SHARE;
    IF EXISTS (SELECT FROM customers WHERE org_id = NEW.org_id AND id = NEW.customer_id AND deleted_at IS NOT NULL) THEN
        RAISE 'This customer is being erased' USING ERRCODE = 'KI001';
    END IF;
    RETURN NEW;
END $$;
CREATE TRIGGER live_customer BEFORE INSERT ON guardianships FOR EACH ROW EXECUTE FUNCTION require_live_customer();

CREATE TABLE customer_keys (
    org_id      uuid NOT NULL,
    id          uuid NOT NULL,
    customer_id uuid NOT NULL,
    wrapped     bytea NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CREATE INDEX customer_keys_customer ON customer_keys (org_id, customer_id);
CALL protect_by_customer('customer_keys');

-- Audit entries, events and consents outlive the customer, so they have no foreign key.
CREATE TABLE audit_entries (
    org_id      uuid NOT NULL,
    id          uuid NOT NULL,
    action      text NOT NULL,
    entity_type text NOT NULL,
    entity_id   uuid NOT NULL,
    customer_id uuid,
    actor_kind  text NOT NULL,
    actor_id    uuid,
    sealed      bytea, -- the snapshot, if it is about a customer
    plain       jsonb, -- the snapshot, if it holds nothing personal about a customer
    created_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id)
);
CREATE INDEX audit_entries_customer ON audit_entries (org_id, customer_id, id) WHERE customer_id IS NOT NULL;
CALL confine('audit_entries');
CREATE POLICY writers ON audit_entries FOR INSERT WITH CHECK (actor_role() <> '');
CREATE POLICY system ON audit_entries USING (actor_role() = 'system');
CREATE POLICY readers ON audit_entries FOR SELECT USING (actor_role() = 'admin'
    OR actor_role() = 'manager' AND customer_id IS NOT NULL AND ((SELECT actor_outlets()) = '{}' OR at_actor_outlets(customer_id)));
CALL make_append_only('audit_entries');

-- IDs are not in commit order. A reader that must miss nothing pages by (txid, id), below
-- pg_snapshot_xmin(pg_current_snapshot()).
CREATE TABLE events (
    org_id      uuid NOT NULL,
    txid        xid8 NOT NULL DEFAULT pg_current_xact_id(),
    id          uuid NOT NULL, -- also the ID of its audit entry
    type        text NOT NULL,
    entity_id   uuid NOT NULL,
    customer_id uuid,
    created_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, txid, id)
);
CALL protect_by_role('events', '{}', '{admin}');
CREATE POLICY anyone ON events FOR INSERT WITH CHECK (actor_role() <> '');

CREATE TABLE consents (
    org_id      uuid NOT NULL,
    id          uuid NOT NULL,
    customer_id uuid NOT NULL,
    purpose     text NOT NULL,
    granted     boolean NOT NULL,
    version     text NOT NULL,
    source      text NOT NULL,
    proof       bytea,
    decided_at  timestamptz NOT NULL,
    created_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id)
);
CREATE INDEX consents_customer ON consents (org_id, customer_id, purpose, decided_at DESC, id DESC);
CALL protect_by_customer('consents');
CALL make_append_only('consents');

CREATE TABLE sessions (
    org_id         uuid NOT NULL,
    id             uuid NOT NULL,
    customer_id    uuid,
    staff_id       uuid,
    serial         integer NOT NULL, -- of the one refresh token that is still good
    origin         bytea,
    created_at     timestamptz NOT NULL,
    last_active_at timestamptz NOT NULL,
    expires_at     timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers,
    FOREIGN KEY (org_id, staff_id) REFERENCES staff,
    CHECK (num_nonnulls(customer_id, staff_id) = 1)
);
CREATE INDEX sessions_customer ON sessions (org_id, customer_id);
CREATE INDEX sessions_staff ON sessions (org_id, staff_id) WHERE staff_id IS NOT NULL;
CALL protect_by_role('sessions', '{}');
CREATE POLICY own ON sessions USING (actor_id() IN (customer_id, staff_id));
CREATE TRIGGER live_customer BEFORE INSERT ON sessions FOR EACH ROW EXECUTE FUNCTION require_live_customer();

-- Runs on every request, which is what makes a revocation or a change of role hold at once.
CREATE FUNCTION authenticate_session(org uuid, session uuid) RETURNS TABLE (id uuid, role text, outlet_ids uuid[])
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = public, pg_temp AS $$
BEGIN
    RETURN QUERY SELECT coalesce(s.customer_id, m.id), coalesce(m.role, 'customer'), m.outlet_ids
    FROM sessions s LEFT JOIN staff m ON (m.org_id, m.id) = (s.org_id, s.staff_id)
    WHERE s.org_id = org AND s.id = session AND (s.customer_id IS NOT NULL OR m.active);
END $$;

-- A new password ends an account's sessions in every organisation.
CREATE FUNCTION end_account_sessions(account uuid, spared uuid) RETURNS void LANGUAGE sql SECURITY DEFINER SET search_path = public, pg_temp
BEGIN ATOMIC
    DELETE FROM sessions s USING customers c
    WHERE c.account_id = account AND (s.org_id, s.customer_id) = (c.org_id, c.id) AND s.id <> spared AND actor_role() = 'system';
END;
-- +goose StatementEnd
