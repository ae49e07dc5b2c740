-- +goose Up
ALTER TABLE billing_settings
    ADD archive_invoices boolean NOT NULL DEFAULT false,
    ADD archive_years integer NOT NULL DEFAULT 10;

-- What an invoice said about someone who has been erased.
CREATE TABLE archived_invoices (
    org_id     uuid NOT NULL,
    id         uuid NOT NULL, -- the invoice's
    erasure_id uuid NOT NULL,
    number     text NOT NULL,
    issued_on  date NOT NULL,
    keep_until date NOT NULL,
    key        bytea NOT NULL, -- wrapped
    content    bytea NOT NULL, -- sealed under that key
    created_at timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, id) REFERENCES invoices,
    FOREIGN KEY (org_id, erasure_id) REFERENCES erasures
);
CREATE INDEX archived_invoices_end ON archived_invoices (org_id, keep_until);
CREATE INDEX archived_invoices_erasure ON archived_invoices (org_id, erasure_id);
CALL protect_by_role('archived_invoices', '{}', '{admin}');
REVOKE UPDATE ON archived_invoices FROM kith_app;
CALL keep_out_of_statistics('archived_invoices', '{key, content}');
