-- Revenue, with VAT: what invoices say, less credit notes. A gift card is a debt until it is spent, so its sale is none.
CREATE OR REPLACE VIEW revenues WITH (security_invoker) AS
SELECT i.org_id, i.issued_on AS day, o.product_id, o.service_id, o.item, o.outlet_id, i.vat_rate,
    CASE i.kind WHEN 'invoice' THEN i.total ELSE -i.total END AS amount,
    CASE i.kind WHEN 'invoice' THEN i.vat ELSE -i.vat END AS vat
FROM invoices i JOIN orders o ON (o.org_id, o.id) = (i.org_id, i.order_id)
LEFT JOIN products p ON (p.org_id, p.id) = (o.org_id, o.product_id)
WHERE p.kind IS DISTINCT FROM 'gift_card';

GRANT SELECT ON revenues TO kith_app;
