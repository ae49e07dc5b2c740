-- The next reminder of each open invoice, at eight in the morning. One that is being paid gets none.
CREATE OR REPLACE VIEW planned_reminders WITH (security_invoker) AS
SELECT o.org_id, o.id AS order_id,
    (next_reminder_on(o.due_on, o.reminded_on, s.reminder_days) + time '08:00') AT TIME ZONE g.timezone AS due_at
FROM billing_settings s JOIN organisations g ON g.id = s.org_id JOIN orders o ON o.org_id = s.org_id
JOIN customers c ON (c.org_id, c.id) = (o.org_id, o.customer_id)
WHERE s.reminder_days <> '[]' AND o.status = 'open' AND o.due_on IS NOT NULL AND c.deleted_at IS NULL
    AND NOT EXISTS (SELECT FROM payments p
        WHERE (p.org_id, p.order_id) = (o.org_id, o.id) AND p.method = 'provider' AND p.status IN ('pending', 'processing'));

GRANT SELECT ON planned_reminders TO kith_app;
