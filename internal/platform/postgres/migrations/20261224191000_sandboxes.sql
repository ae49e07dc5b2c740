-- +goose Up
-- +goose StatementBegin
CREATE TABLE sandbox_clocks (
    org_id             uuid PRIMARY KEY REFERENCES organisations,
    ahead_microseconds bigint NOT NULL DEFAULT 0 CHECK (ahead_microseconds >= 0), -- of the real time
    advance_id         uuid, -- the advance that is under way
    advancing_to       timestamptz,
    CHECK ((advance_id IS NULL) = (advancing_to IS NULL))
);
CALL protect_by_role('sandbox_clocks', '{admin}', '{manager,front_desk,instructor,customer}');

CREATE TABLE letters (
    org_id      uuid NOT NULL REFERENCES organisations,
    id          uuid NOT NULL,
    customer_id uuid,
    content     bytea NOT NULL, -- sealed
    expires_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CREATE INDEX letters_customer ON letters (org_id, customer_id);
CALL protect_by_role('letters', '{}', '{admin}');

CREATE OR REPLACE FUNCTION account_realm() RETURNS uuid LANGUAGE sql STABLE PARALLEL SAFE
    RETURN CASE substr(current_org()::text, 15, 1) WHEN '8' THEN current_org()
        ELSE '00000000-0000-0000-0000-000000000000'::uuid END;

ALTER TABLE accounts ADD realm uuid NOT NULL DEFAULT account_realm();
DROP INDEX accounts_email, accounts_phone;
CREATE UNIQUE INDEX accounts_email ON accounts (email, realm) WHERE email <> '';
CREATE UNIQUE INDEX accounts_phone ON accounts (phone, realm) WHERE phone <> '';
CREATE POLICY realm ON accounts AS RESTRICTIVE USING (realm = account_realm());

ALTER TABLE account_identities ADD realm uuid NOT NULL DEFAULT account_realm(),
    DROP CONSTRAINT account_identities_pkey, ADD PRIMARY KEY (issuer, subject, realm);
CREATE POLICY realm ON account_identities AS RESTRICTIVE USING (realm = account_realm());
-- +goose StatementEnd
