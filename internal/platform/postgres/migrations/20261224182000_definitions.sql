-- From here on, each function and view has a file in ../definitions, which holds its current text.

-- +goose Up
-- One row for each text of each file that has ever been applied.
CREATE TABLE schema_definitions (
    name       text NOT NULL,
    checksum   text NOT NULL, -- of the file
    installed  text, -- checksum of what PostgreSQL made of the file; null once another text has replaced it
    applied_at timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (name, checksum)
);
ALTER TABLE schema_definitions ENABLE ROW LEVEL SECURITY;
GRANT SELECT ON schema_definitions TO kith_app;
CREATE POLICY readers ON schema_definitions FOR SELECT USING (true);
