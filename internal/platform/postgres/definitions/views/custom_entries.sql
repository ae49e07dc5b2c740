-- One row per value. An entry's ID begins as its customer's does, which is how it is found again.
CREATE OR REPLACE VIEW custom_entries WITH (security_invoker) AS
SELECT (left(replace(c.id::text, '-', ''), 20) || left(encode(sha256(uuid_send(c.id) || uuid_send(f.id)), 'hex'),
    12))::uuid AS id,
       c.org_id, c.id AS customer_id, f.id AS field_id, c.custom_values -> f.id::text AS value
FROM customers c JOIN custom_fields f ON f.org_id = c.org_id AND f.archived_at IS NULL AND c.custom_values ? f.id::text;

GRANT SELECT ON custom_entries TO kith_app;
