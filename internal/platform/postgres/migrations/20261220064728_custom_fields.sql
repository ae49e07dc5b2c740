-- The rest of the customer's record: tags, custom fields, and the text that searches read.

-- +goose Up
-- +goose StatementBegin
CREATE EXTENSION IF NOT EXISTS pg_trgm;
CREATE EXTENSION IF NOT EXISTS unaccent;

-- Lower case without accents, whatever the database's locale. In the C locale only ASCII makes
-- trigrams, so other scripts are spelt out in it, byte by byte.
CREATE FUNCTION fold(original text) RETURNS text LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
    RETURN CASE WHEN octet_length(original) = length(original) AND strpos(original, '\') = 0 THEN lower(original COLLATE "C")
        ELSE replace(encode(convert_to(lower(unaccent('unaccent', original) COLLATE "und-x-icu"), 'UTF8'), 'escape'), '\', 'q') COLLATE "C" END;

ALTER TABLE customers
    ADD company       text NOT NULL DEFAULT '',
    ADD landline      text NOT NULL DEFAULT '', -- E.164; several people may share one
    ADD locale        text NOT NULL DEFAULT '', -- empty: the language alone
    ADD tags          text[] NOT NULL DEFAULT '{}',
    ADD custom_values jsonb NOT NULL DEFAULT '{}', -- by the ID of the custom field
    ADD latitude      double precision,
    ADD longitude     double precision;
ALTER TABLE customers ADD search text NOT NULL GENERATED ALWAYS AS (
    ' ' || fold(first_name || ' ' || last_name || ' ' || company || ' ' || email) || ' ' || phone || ' ' || landline || ' ') STORED;
CREATE INDEX customers_search ON customers USING gin (search gin_trgm_ops);
-- A column rather than an expression, since row-level security would keep a condition on fold() from the index.
ALTER TABLE customers ADD folded_last_name text COLLATE "C" NOT NULL GENERATED ALWAYS AS (fold(last_name)) STORED;
CREATE INDEX customers_last_name ON customers (org_id, folded_last_name, id);

ALTER TABLE organisations ADD tags_enforced boolean NOT NULL DEFAULT false;

CREATE TABLE tags (
    org_id     uuid NOT NULL REFERENCES organisations,
    id         uuid NOT NULL,
    name       text NOT NULL,
    set_name   text NOT NULL, -- a customer has at most one tag of a set
    created_at timestamptz NOT NULL,
    PRIMARY KEY (org_id, id)
);
CALL protect_by_role('tags', '{admin,manager}', '{front_desk}');

CREATE TABLE custom_fields (
    org_id        uuid NOT NULL REFERENCES organisations,
    id            uuid NOT NULL,
    key           text NOT NULL,
    label         text NOT NULL,
    type          text NOT NULL,
    options       jsonb NOT NULL,
    required      boolean NOT NULL,
    is_unique     boolean NOT NULL,
    read_only     boolean NOT NULL,
    pattern       text NOT NULL,
    default_value jsonb,
    position      integer NOT NULL,
    archived_at   timestamptz, -- its values are kept, and return with a field of the same key
    created_at    timestamptz NOT NULL,
    updated_at    timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    CONSTRAINT custom_fields_key UNIQUE (org_id, key)
);
CALL protect_by_role('custom_fields', '{admin}', '{manager,front_desk,customer}');

CREATE TABLE custom_field_versions (
    org_id     uuid NOT NULL REFERENCES organisations,
    id         uuid NOT NULL,
    version    text NOT NULL,
    active     boolean NOT NULL,
    fields     jsonb NOT NULL,
    created_by uuid,
    created_at timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    CONSTRAINT custom_field_versions_version UNIQUE (org_id, version)
);
CREATE UNIQUE INDEX custom_field_versions_active ON custom_field_versions (org_id) WHERE active;
CALL protect_by_role('custom_field_versions', '{admin}', '{manager,front_desk}');

-- The values of unique fields, which triggers copy here so that every writer meets the constraint.
CREATE TABLE unique_values (
    org_id      uuid NOT NULL,
    field_id    uuid NOT NULL,
    value       text NOT NULL, -- lower(custom_values ->> field_id)
    customer_id uuid NOT NULL,
    CONSTRAINT unique_values_taken PRIMARY KEY (org_id, field_id, value),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers ON DELETE CASCADE
);
CREATE INDEX unique_values_customer ON unique_values (org_id, customer_id);
CALL protect_by_role('unique_values', '{}');

CREATE FUNCTION claim_unique_values() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path = public, pg_temp AS $$
BEGIN
    IF TG_OP = 'INSERT' THEN
        INSERT INTO unique_values SELECT c.org_id, f.id, lower(c.custom_values ->> f.id::text), c.id
        FROM inserted c JOIN custom_fields f ON f.org_id = c.org_id AND f.is_unique AND f.archived_at IS NULL
        WHERE c.custom_values <> '{}' AND c.custom_values ? f.id::text;
    ELSE
        DELETE FROM unique_values WHERE org_id = NEW.org_id AND customer_id = NEW.id;
        INSERT INTO unique_values SELECT f.org_id, f.id, lower(NEW.custom_values ->> f.id::text), NEW.id
        FROM custom_fields f WHERE f.org_id = NEW.org_id AND f.is_unique AND f.archived_at IS NULL AND NEW.custom_values ? f.id::text;
    END IF;
    RETURN NULL;
END $$;
CREATE TRIGGER unique_values_of_new AFTER INSERT ON customers REFERENCING NEW TABLE AS inserted
    FOR EACH STATEMENT EXECUTE FUNCTION claim_unique_values();
CREATE TRIGGER unique_values_of_changed AFTER UPDATE ON customers
    FOR EACH ROW WHEN (OLD.custom_values <> NEW.custom_values) EXECUTE FUNCTION claim_unique_values();

-- One row per value. An entry's ID begins as its customer's does, which is how it is found again.
CREATE VIEW custom_entries WITH (security_invoker) AS
SELECT (left(replace(c.id::text, '-', ''), 20) || left(encode(sha256(uuid_send(c.id) || uuid_send(f.id)), 'hex'), 12))::uuid AS id,
       c.org_id, c.id AS customer_id, f.id AS field_id, c.custom_values -> f.id::text AS value
FROM customers c JOIN custom_fields f ON f.org_id = c.org_id AND f.archived_at IS NULL AND c.custom_values ? f.id::text;
GRANT SELECT ON custom_entries TO kith_app;
-- +goose StatementEnd
