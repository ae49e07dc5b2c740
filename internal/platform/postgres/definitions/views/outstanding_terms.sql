-- The current texts that each customer has yet to accept.
CREATE OR REPLACE VIEW outstanding_terms WITH (security_invoker) AS
SELECT c.org_id, c.id AS customer_id, t.id AS terms_id
FROM customers c JOIN terms t ON t.org_id = c.org_id
WHERE NOT EXISTS (SELECT FROM terms newer WHERE (newer.org_id, newer.kind) = (t.org_id, t.kind) AND newer.id > t.id)
  AND NOT coalesce((
    SELECT d.granted AND d.version IN (
        SELECT a.version FROM terms a WHERE (a.org_id, a.kind) = (t.org_id, t.kind) AND NOT EXISTS (
            SELECT FROM terms n WHERE (n.org_id, n.kind) = (a.org_id, a.kind) AND n.id > a.id AND n.requires_consent))
    FROM consents d WHERE (d.org_id, d.customer_id, d.purpose) = (c.org_id, c.id, t.kind)
    ORDER BY d.decided_at DESC, d.id DESC LIMIT 1), false);

GRANT SELECT ON outstanding_terms TO kith_app;
