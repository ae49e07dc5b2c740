-- An erasure withdraws only the list exports that can hold the person, and a page can say that it did.

-- +goose Up
ALTER TABLE list_exports ADD withdrawn boolean NOT NULL DEFAULT false;
ALTER TABLE imports ADD withdrawn boolean NOT NULL DEFAULT false;

CREATE TABLE list_export_contents (
    org_id       uuid NOT NULL,
    id           uuid NOT NULL,
    fingerprints integer[] NOT NULL, -- four bytes of the ID of each customer in the file
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, id) REFERENCES list_exports
);
CALL protect_by_role('list_export_contents', '{}');
