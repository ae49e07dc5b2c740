-- When a person last had to do with the organisation. It is 'infinity' while they hold or owe something. The end of
-- that counts too, so the time never moves back by itself, and a scan can tell when the next person falls due.
CREATE OR REPLACE FUNCTION last_dealings_at(org uuid, customer uuid) RETURNS timestamptz
LANGUAGE plpgsql STABLE COST 1000 AS $$
BEGIN
    RETURN greatest(
        (SELECT created_at FROM customers WHERE org_id = org AND id = customer),
        (SELECT max(starts_at) FROM visits WHERE org_id = org AND customer_id = customer),
        (SELECT max(created_at) FROM check_ins WHERE org_id = org AND customer_id = customer),
        (SELECT max(scanned_at) FROM scans WHERE org_id = org AND customer_id = customer),
        (SELECT seen_at FROM last_logins WHERE org_id = org AND customer_id = customer),
        (SELECT max(last_active_at) FROM devices WHERE org_id = org AND customer_id = customer),
        (SELECT max(created_at) FROM audit_entries WHERE org_id = org AND customer_id = customer
            AND (actor_kind = 'customer' OR action IN ('CUSTOMER_RESTORED', 'CUSTOMER_KEPT'))),
        (SELECT CASE WHEN sum(amount) <> 0 THEN 'infinity' ELSE max(created_at) END
            FROM wallet_transactions WHERE org_id = org AND customer_id = customer),
        (SELECT max(CASE WHEN status <> 'cancelled' THEN 'infinity' ELSE ended_at END)
            FROM memberships WHERE org_id = org AND (customer_id = customer OR payer_id = customer)),
        (SELECT max(CASE WHEN status = 'active' AND credits_left > 0 THEN 'infinity' ELSE updated_at END)
            FROM passes WHERE org_id = org AND customer_id = customer),
        (SELECT max(CASE WHEN status = 'active' AND balance > 0 THEN 'infinity' ELSE updated_at END)
            FROM gift_cards WHERE org_id = org AND customer_id = customer),
        (SELECT max(CASE WHEN status = 'open' THEN 'infinity' ELSE updated_at END)
            FROM orders WHERE org_id = org AND customer_id = customer),
        (SELECT max(CASE WHEN status IN ('pending', 'processing') THEN 'infinity' ELSE updated_at END)
            FROM payments WHERE org_id = org AND customer_id = customer),
        (SELECT max(CASE WHEN status = 'pending' THEN 'infinity' ELSE updated_at END)
            FROM refunds WHERE org_id = org AND customer_id = customer));
END $$;
