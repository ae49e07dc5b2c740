-- Declares, for each workflow, which rows need a run, and when that run next has something to do. The reconciler, the
-- report of overdue work and a sandbox's clock all go by it.
--
-- A run's ID is its workflow's name and id. Its input is the organisation and id, overlaid with "input". Once the run
-- has done what was due, due_at must lie in the future. It is 'infinity' for a run that waits for no particular time.
--
-- It returns the rows that are due by "moment". That and org_now are by the organisation's clock. Each part has an
-- index that leaves out what is finished or not due.
CREATE OR REPLACE FUNCTION live_rows(
    org uuid, zone text, org_now timestamptz, real_now timestamptz, moment timestamptz)
RETURNS TABLE (workflow text, id uuid, customer_id uuid, input jsonb, due_at timestamptz) LANGUAGE sql STABLE AS $$
SELECT * FROM (
    SELECT 'Membership' AS workflow, id, customer_id, '{}'::jsonb AS input,
        coalesce(membership_due_on(m)::timestamp AT TIME ZONE zone, 'infinity') AS due_at
    FROM memberships m
    WHERE org_id = org AND status <> 'cancelled'
        AND CASE WHEN status = 'active' AND dunning ->> 'order_id' IS NULL AND NOT pauses @> '[{"begun": false}]'
            THEN renews_on ELSE '-infinity'::date END <= (moment AT TIME ZONE zone)::date

    -- A payment that Stripe is processing waits for Stripe, and one with a client secret for its customer.
    UNION ALL SELECT 'Payment', id, customer_id, '{}',
        CASE WHEN status = 'processing' THEN 'infinity' WHEN client_secret IS NULL THEN created_at ELSE expires_at END
    FROM payments
    WHERE org_id = org AND method = 'provider' AND status IN ('pending', 'processing') AND customer_id IS NOT NULL

    UNION ALL SELECT 'Payment', id, customer_id, jsonb_build_object('id', payment_id),
        CASE WHEN provider_id = '' THEN created_at ELSE 'infinity' END
    FROM refunds WHERE org_id = org AND status = 'pending' AND method = 'provider' AND customer_id IS NOT NULL

    UNION ALL SELECT 'FetchPaymentMethods', org, NULL, '{}', min(linked_at)
    FROM stripe_customers WHERE org_id = org AND linked_at IS NOT NULL
        AND EXISTS (SELECT FROM billing_settings b WHERE b.org_id = org AND octet_length(stripe_secret_key) > 0)

    UNION ALL SELECT 'MatchBankStatement', id, NULL, '{}', updated_at
    FROM bank_statements WHERE org_id = org AND status = 'matching'

    UNION ALL SELECT 'WaitingList', class_id, NULL, '{}', min(least(offered_at, closes_at))
    FROM waiting_entries WHERE org_id = org AND status = 'waiting' GROUP BY class_id

    UNION ALL SELECT 'BookingReminders', org, NULL, '{}', min(due_at) FROM booking_reminders WHERE org_id = org

    UNION ALL SELECT 'Journey', id, customer_id, '{}', due_at
    FROM journeys WHERE org_id = org AND status = 'running'

    UNION ALL SELECT 'Campaign', id, NULL, '{}', send_at
    FROM campaigns WHERE org_id = org AND status = 'scheduled'

    UNION ALL SELECT 'BulkAction', id, NULL, '{}', updated_at
    FROM bulk_actions WHERE org_id = org AND status IN ('pending', 'running')

    -- A code, and the last message of an erasure, are sent by those workflows.
    UNION ALL SELECT 'DeliverMessage', id, customer_id, '{}', not_before
    FROM messages m
    WHERE org_id = org AND status = 'queued' AND batch_id IS NULL
        AND NOT EXISTS (SELECT FROM verifications v
            WHERE v.org_id = org AND v.status = 'pending' AND v.message_id = m.id)
        AND NOT EXISTS (SELECT FROM erasures e
            WHERE e.org_id = org AND e.customer_id = m.customer_id AND e.status = 'running')

    -- A batch waits until the bulk action, the bank statement or the import that fills it has ended.
    UNION ALL SELECT 'DeliverBatch', batch_id, NULL, '{}', not_before
    FROM (SELECT batch_id, min(not_before) AS not_before FROM messages
        WHERE org_id = org AND status = 'queued' AND batch_id IS NOT NULL GROUP BY batch_id) b
    WHERE NOT EXISTS (SELECT FROM bulk_actions a
            WHERE a.org_id = org AND a.id = b.batch_id AND a.status IN ('pending', 'running'))
        AND NOT EXISTS (SELECT FROM bank_statements s WHERE s.org_id = org AND s.id = b.batch_id AND s.status = 'matching')
        AND NOT EXISTS (SELECT FROM imports i WHERE i.org_id = org AND i.id = b.batch_id AND i.status <> 'completed')

    -- Codes expire in real time, so moving the organisation's clock brings none nearer.
    UNION ALL SELECT CASE purpose WHEN 'contact_change' THEN 'ContactChange' ELSE 'LoginCode' END, id, customer_id,
        jsonb_build_object('state', jsonb_build_object('status', status, 'message_id', message_id,
            'remaining', (greatest(0, extract(epoch FROM expires_at - real_now)) * 1e9)::bigint)),
        least(CASE WHEN expires_at <= real_now THEN org_now - (real_now - expires_at) ELSE 'infinity' END,
            (SELECT not_before FROM messages m WHERE m.org_id = org AND m.id = v.message_id AND m.status = 'queued'))
    FROM verifications v WHERE org_id = org AND status = 'pending'

    -- While a receiver is down its deliveries are tried a few at a time. The others then wait for it, not for Kith.
    UNION ALL SELECT 'Webhook', id, NULL, '{}', coalesce((
        SELECT greatest(min(due_at), max(attempted_at)) FROM webhook_deliveries d
        WHERE d.org_id = org AND d.webhook_id = w.id AND d.status = 'pending' AND d.due_at <= moment AND w.active),
        'infinity')
    FROM webhooks w WHERE org_id = org

    UNION ALL SELECT 'Erasure', id, customer_id, '{}', due_at
    FROM erasures WHERE org_id = org AND status IN ('scheduled', 'running')

    UNION ALL SELECT 'OutsideDeletion', id, NULL, '{}', created_at
    FROM outside_deletions WHERE org_id = org

    UNION ALL SELECT 'Export', id, customer_id, jsonb_build_object('customer_id', customer_id),
        CASE status WHEN 'building' THEN created_at ELSE expires_at END
    FROM data_exports WHERE org_id = org AND status IN ('building', 'ready')

    UNION ALL SELECT 'Merge', id, target_id, '{}', created_at
    FROM merges WHERE org_id = org AND status = 'pending'

    UNION ALL SELECT 'RemoveDocument', id, customer_id, '{}', updated_at
    FROM documents WHERE org_id = org AND status = 'deleted'

    UNION ALL SELECT 'Import', id, NULL, '{}',
        CASE WHEN status IN ('analysing', 'committing', 'undoing') THEN coalesce(asked_at, created_at)
            ELSE expires_at END
    FROM imports WHERE org_id = org AND key IS NOT NULL

    UNION ALL SELECT 'ExportList', id, NULL, '{}', CASE status WHEN 'processing' THEN created_at ELSE expires_at END
    FROM list_exports WHERE org_id = org AND status IN ('processing', 'completed')

    -- An advance has something to do for as long as it lasts.
    UNION ALL SELECT 'AdvanceClock', advance_id, NULL, '{}', org_now - interval '1 day'
    FROM sandbox_clocks WHERE org_id = org AND advance_id IS NOT NULL
) live WHERE live.due_at <= moment
$$;
