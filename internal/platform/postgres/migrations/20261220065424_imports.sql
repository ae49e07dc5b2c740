-- +goose Up
CREATE TABLE imports (
    org_id      uuid NOT NULL REFERENCES organisations,
    id          uuid NOT NULL,
    status      text NOT NULL,
    key         bytea, -- wrapped; seals the details, the batches and the file, and is destroyed at expiry
    details     bytea,
    folder      text NOT NULL,
    size        bigint NOT NULL,
    run         integer NOT NULL, -- the upload or dry run that may write; earlier ones have been replaced
    total_rows  integer NOT NULL,
    planned     jsonb NOT NULL,
    committed   jsonb NOT NULL,
    actor_kind  text NOT NULL,
    actor_id    uuid,
    expires_at  timestamptz NOT NULL,
    finished_at timestamptz,
    created_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id)
);
CALL protect_by_role('imports', '{admin}');

CREATE TABLE import_batches (
    org_id    uuid NOT NULL,
    import_id uuid NOT NULL,
    last_line integer NOT NULL,
    plan      bytea, -- what is left to commit
    report    bytea,
    PRIMARY KEY (org_id, import_id, last_line),
    FOREIGN KEY (org_id, import_id) REFERENCES imports
);
ALTER TABLE import_batches ALTER plan SET STORAGE EXTERNAL, ALTER report SET STORAGE EXTERNAL; -- ciphertext does not compress
CALL protect_by_role('import_batches', '{admin}');

CREATE TABLE import_mappings (
    org_id     uuid NOT NULL REFERENCES organisations,
    id         uuid NOT NULL,
    name       text NOT NULL,
    mapping    jsonb NOT NULL,
    date_order text NOT NULL,
    created_at timestamptz NOT NULL,
    updated_at timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    CONSTRAINT import_mappings_name UNIQUE (org_id, name)
);
CALL protect_by_role('import_mappings', '{admin}');
