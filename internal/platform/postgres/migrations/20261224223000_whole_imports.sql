-- Imports of passes, memberships and the rest, which can be repeated and undone.

-- +goose Up
ALTER TABLE imports ADD COLUMN undone jsonb NOT NULL DEFAULT '{}';

-- The batches of one stage are committed before any of the next.
ALTER TABLE import_batches ADD COLUMN stage integer NOT NULL DEFAULT 0,
    DROP CONSTRAINT import_batches_pkey, ADD PRIMARY KEY (org_id, import_id, last_line, stage);

CREATE TABLE import_logs (
    org_id    uuid NOT NULL DEFAULT current_org(),
    import_id uuid NOT NULL,
    last_line integer NOT NULL,
    stage     integer NOT NULL,
    changes   bytea, -- what a batch has done, until that is undone
    report    bytea, -- what the undoing has left
    PRIMARY KEY (org_id, import_id, last_line, stage),
    FOREIGN KEY (org_id, import_id) REFERENCES imports
);
ALTER TABLE import_logs ALTER changes SET STORAGE EXTERNAL, ALTER report SET STORAGE EXTERNAL;
CALL protect_by_role('import_logs', '{admin}');

-- It has a row for each imported one, so it does without foreign keys. The data map keeps customer_id current.
CREATE TABLE imported_rows (
    org_id      uuid NOT NULL DEFAULT current_org(),
    row_id      uuid NOT NULL,
    import_id   uuid NOT NULL,
    kind        text NOT NULL,
    customer_id uuid,
    created     boolean NOT NULL,
    source      uuid,   -- a keyed hash of what the row is in the system that it comes from
    digest      uuid,   -- a keyed hash of what the file said
    figure      bigint NOT NULL, -- the credits or the money that the file said were left
    stamp       timestamptz NOT NULL, -- the row's updated_at, for as long as nobody has touched it
    created_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, row_id, import_id)
);
CREATE INDEX imported_rows_import ON imported_rows (org_id, import_id);
CREATE INDEX imported_rows_customer ON imported_rows (org_id, customer_id) WHERE customer_id IS NOT NULL;
CREATE INDEX imported_rows_source ON imported_rows (org_id, source) WHERE source IS NOT NULL;
CALL protect_by_role('imported_rows', '{admin}', '{manager,front_desk}');

-- An undone import takes its passes and cards away. Their ledgers stay, and add up to nothing.
ALTER TABLE pass_entries DROP CONSTRAINT pass_entries_org_id_pass_id_fkey;
ALTER TABLE gift_card_entries DROP CONSTRAINT gift_card_entries_org_id_gift_card_id_fkey;
CREATE INDEX bookings_any_pass ON bookings (org_id, pass_id) WHERE pass_id IS NOT NULL;
CREATE INDEX bookings_any_membership ON bookings (org_id, membership_id) WHERE membership_id IS NOT NULL;

ALTER TABLE bulk_actions ADD COLUMN language text NOT NULL DEFAULT '';
