-- The front desk may not read the audit trail as such, so this reads with its owner's rights and
-- applies the policy of customers itself.
CREATE OR REPLACE VIEW timeline WITH (security_barrier) AS
SELECT * FROM (
    SELECT org_id, id, customer_id, entity_type AS subject, entity_id AS subject_id, action, actor_kind, actor_id,
        sealed, plain, created_at
    FROM audit_entries WHERE customer_id IS NOT NULL AND entity_type NOT IN ('message', 'session')
        AND action <> 'HEALTH_RECORD_READ'
    UNION ALL
    SELECT org_id, id, customer_id, 'message', id, 'MESSAGE_' || upper(outcome), 'system', NULL, NULL,
           jsonb_build_object('details', jsonb_build_object('channel', channel, 'template', template, 'class', class,
               'reason', reason)), created_at
    FROM messages WHERE customer_id IS NOT NULL
) entry
WHERE org_id = current_org() AND actor_role() IN ('admin', 'manager', 'front_desk') AND EXISTS (
    SELECT FROM customers c WHERE (c.org_id, c.id) = (entry.org_id, entry.customer_id) AND c.deleted_at IS NULL
        AND (actor_outlets() = '{}' OR c.outlet_ids = '{}' OR c.outlet_ids && actor_outlets()));

GRANT SELECT ON timeline TO kith_app;
