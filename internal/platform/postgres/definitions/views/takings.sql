-- Money taken: what came in as cash, through the bank or through the provider, less what went back those ways. It is
-- what the accounting export posts to those three accounts. Wallets and gift cards count when they are paid for.
CREATE OR REPLACE VIEW takings WITH (security_invoker) AS
SELECT org_id, customer_id, amount, completed_at AS taken_at, method FROM payments
WHERE completed_at IS NOT NULL AND method IN ('cash', 'bank', 'provider')
UNION ALL
SELECT org_id, customer_id, -amount, completed_at, method FROM refunds
WHERE completed_at IS NOT NULL AND method IN ('cash', 'bank', 'provider')
UNION ALL
SELECT org_id, customer_id, amount, failed_at, method FROM refunds
WHERE completed_at IS NOT NULL AND failed_at IS NOT NULL AND method IN ('cash', 'bank', 'provider')
UNION ALL
SELECT org_id, customer_id, amount, created_at, 'cash' FROM wallet_transactions
WHERE reason = 'top_up' AND source_id IS NULL;

GRANT SELECT ON takings TO kith_app;
