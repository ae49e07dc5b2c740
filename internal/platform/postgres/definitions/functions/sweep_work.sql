-- Declares, for each scheduled workflow, when it next has something to do in an organisation. A sweep visits only the
-- organisations where that time has come. Once it has run, due_at must lie in the future. Null means never.
--
-- Recurring work is what any passing of time may bring, such as a change of a segment's members. Every scheduled run
-- does it. Its due_at says when the next one is expected, and a sandbox's clock does not stop for it.
--
-- What expires in real time is listed only once it has, since moving the organisation's clock brings it no nearer.
-- Work that is due after "moment" may be left out.
CREATE OR REPLACE FUNCTION sweep_work(
    org uuid, zone text, org_now timestamptz, real_now timestamptz, moment timestamptz)
RETURNS TABLE (workflow text, due_at timestamptz, recurring boolean) LANGUAGE sql STABLE AS $$
    SELECT 'Facts', coalesce(nullif(min(stale_at), '-infinity'), org_now), false
    FROM customer_facts WHERE org_id = org HAVING min(stale_at) IS NOT NULL

    UNION ALL SELECT 'Expiry', (1 + least(
        (SELECT p.expires_on FROM passes p JOIN customers c ON (c.org_id, c.id) = (p.org_id, p.customer_id)
            WHERE p.org_id = org AND p.status = 'active' AND p.expires_on IS NOT NULL AND c.deleted_at IS NULL
            ORDER BY p.expires_on LIMIT 1),
        (SELECT min(expires_on) FROM gift_cards WHERE org_id = org AND status = 'active')
    ))::timestamp AT TIME ZONE zone, false

    UNION ALL SELECT 'InvoiceReminders', min(due_at), false
    FROM planned_reminders WHERE org_id = org HAVING min(due_at) IS NOT NULL

    -- An open-ended series gets one more class each Monday, and so always has more than 25 weeks of them.
    UNION ALL SELECT 'Timetable', (min(planned_until) - 25 * 7)::timestamp AT TIME ZONE zone, false
    FROM class_series WHERE org_id = org AND ends_on IS NULL HAVING min(planned_until) IS NOT NULL

    UNION ALL SELECT 'Retention', least(
        (SELECT min(health_lapses_at(org, customer_id, updated_at, org_now, period)) FROM health_records
            WHERE org_id = org AND updated_at <= moment - period + interval '3 days'),
        (SELECT min(health_lapses_at(org, customer_id, updated_at, org_now, period)) FROM documents
            WHERE org_id = org AND kind = 'medical' AND status <> 'deleted'
                AND updated_at <= moment - period + interval '3 days'),
        (SELECT min(keep_until) + 1 FROM archived_invoices WHERE org_id = org)::timestamp AT TIME ZONE zone,
        (SELECT min(erase_on) FROM retention_notices WHERE org_id = org)::timestamp AT TIME ZONE zone,
        (SELECT scan_at FROM retention_settings WHERE org_id = org),
        (SELECT min(expires_at) FROM documents WHERE org_id = org AND status = 'stored'),
        (SELECT min(CASE status WHEN 'pending' THEN created_at + interval '24 hours' ELSE updated_at END) FROM documents
            WHERE org_id = org AND (status IN ('pending', 'deleted') OR status = 'expired' AND object_key <> ''))
    ), false
    FROM make_interval(months => coalesce((SELECT health_months FROM retention_settings WHERE org_id = org), 12)) period

    UNION ALL SELECT 'Housekeeping', org_now - (real_now - expired), true
    FROM least(
        (SELECT min(expires_at) FROM sessions WHERE org_id = org),
        (SELECT min(expires_at) FROM letters WHERE org_id = org),
        (SELECT min(created_at) + interval '30 days' FROM idempotency_keys WHERE org_id = org)) expired
    WHERE expired <= real_now

    UNION ALL SELECT 'Housekeeping', expired, true
    FROM least(
        (SELECT min(created_at) + interval '30 days' FROM payment_methods WHERE org_id = org AND status = 'pending'),
        (SELECT min(updated_at) + interval '720 hours' FROM bulk_actions
            WHERE org_id = org AND expired_at IS NULL AND status NOT IN ('pending', 'running')),
        (SELECT min(attempted_at) + interval '30 days' FROM webhook_deliveries
            WHERE org_id = org AND status <> 'pending')) expired
    WHERE expired <= org_now

    -- Old events harm nobody, so they have no deadline.
    UNION ALL SELECT 'Housekeeping', NULL, true
    FROM (SELECT * FROM events WHERE org_id = org ORDER BY txid, id LIMIT 1) e
    WHERE e.created_at + interval '90 days' <= org_now
        AND NOT EXISTS (SELECT FROM event_cursors c WHERE c.org_id = org AND (c.txid, c.event_id) < (e.txid, e.id))

    -- A segment that has a problem is tried each time, but nothing is expected of it.
    UNION ALL SELECT 'Segments',
        min(coalesce(refreshed_at, updated_at)) FILTER (WHERE problem = '') + interval '15 minutes', true
    FROM segments WHERE org_id = org HAVING count(*) > 0

    UNION ALL SELECT 'Automations', min(swept_at) + interval '5 minutes', true
    FROM automations WHERE org_id = org AND active AND definition #>> '{trigger,kind}' = 'date' HAVING count(*) > 0

    -- The first time after the last sweep at which it is a trigger's hour in the organisation's zone.
    UNION ALL SELECT 'Automations',
        min((date_trunc('day', (swept_at AT TIME ZONE zone) - hour) + interval '1 day' + hour) AT TIME ZONE zone), false
    FROM automations, make_interval(hours => coalesce((definition #>> '{trigger,hours}')::int, 0) % 24) hour
    WHERE org_id = org AND active AND definition #>> '{trigger,kind}' = 'date'

    -- Where nothing has happened for a week, the scans of that week have found all there is.
    UNION ALL SELECT 'Duplicates', NULL, true
    WHERE (SELECT created_at FROM events WHERE org_id = org ORDER BY txid DESC, id DESC LIMIT 1)
            > org_now - interval '7 days'
        AND EXISTS (SELECT FROM customers WHERE org_id = org)
$$;
