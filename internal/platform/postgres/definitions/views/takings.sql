-- Money in, less money back. What is paid with a gift card has been counted when the card was bought, and an online
-- top-up counts when it is spent.
CREATE OR REPLACE VIEW takings AS
SELECT org_id, customer_id, amount, coalesce(completed_at, created_at) AS taken_at FROM payments
WHERE status = 'completed' AND method <> 'gift_card' AND (order_id IS NOT NULL OR method <> 'provider')
UNION ALL
SELECT r.org_id, r.customer_id, -r.amount, coalesce(r.completed_at, r.created_at) FROM refunds r
JOIN payments p ON (p.org_id, p.id) = (r.org_id, r.payment_id)
WHERE r.status = 'completed' AND p.method <> 'gift_card' AND (p.order_id IS NOT NULL OR p.method <> 'provider');
