-- The next day on which a membership's workflow has something to do. It is null while only a payment's outcome can
-- move it on. After a review it must be later than today, so it follows the steps of package checkout.
CREATE OR REPLACE FUNCTION membership_due_on(m memberships) RETURNS date LANGUAGE plpgsql STABLE AS $$
DECLARE
    begun CONSTANT boolean := m.period_days > 0;
    owes CONSTANT boolean := coalesce((m.dunning ->> 'failures')::int, 0) > 0 OR begun AND m.status = 'pending';
    renewal date;
    attempt date;
    pause date;
BEGIN
    IF NOT owes OR begun AND NOT m.auto_renew THEN
        renewal := m.renews_on;
    END IF;
    IF m.dunning ->> 'order_id' IS NOT NULL THEN
        SELECT (m.dunning ->> 'next_retry_on')::date INTO attempt WHERE NOT EXISTS (
            SELECT FROM payments p WHERE p.org_id = m.org_id AND p.order_id = (m.dunning ->> 'order_id')::uuid
                AND p.status IN ('pending', 'processing'));
    END IF;
    IF m.pauses <> '[]' THEN
        SELECT least(min(p.starts_on) FILTER (WHERE NOT p.begun AND p.starts_on <= m.renews_on),
                     max(p.resumes_on) FILTER (WHERE p.begun AND m.status = 'paused')) INTO pause
        FROM jsonb_to_recordset(m.pauses) p (starts_on date, resumes_on date, begun boolean);
    END IF;
    RETURN least(renewal, attempt, (m.dunning ->> 'notice_since')::date, pause);
END $$;
