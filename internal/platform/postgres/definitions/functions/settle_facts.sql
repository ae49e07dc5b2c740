-- Recomputes stale rows of customer_facts, and returns how many.
-- It passes over rows that another transaction holds, so that it neither waits nor deadlocks. The sums
-- are a second statement, whose snapshot is younger than the locks.
CREATE OR REPLACE FUNCTION settle_facts(moment timestamptz, most integer, only_for uuid DEFAULT NULL) RETURNS integer
LANGUAGE plpgsql SECURITY DEFINER SET search_path = public, pg_temp SET jit = off SET enable_seqscan = off
SET plan_cache_mode = force_custom_plan AS $$
DECLARE
    org CONSTANT uuid := current_org();
    ids uuid[] := array(SELECT customer_id FROM customer_facts WHERE org_id = org AND stale_at <= moment
        AND (only_for IS NULL OR customer_id = only_for) LIMIT most FOR NO KEY UPDATE SKIP LOCKED);
BEGIN
    IF ids = '{}' THEN
        RETURN 0;
    END IF;
    UPDATE customer_facts f SET (stale_at, first_visit_at, last_visit_at, next_visit_at, visits, usual_gap, missed_last,
        service_ids, spend, nps, membership_statuses, granted, refused, warning_points) = (
        SELECT b.next, b.first, b.last, b.next, b.visits,
               CASE WHEN b.visits > 1
                   THEN least(60, greatest(7, floor(date_part('epoch', b.last - b.first) / 86400 / (b.visits - 1))))
                   ELSE 30 END,
               missed, coalesce(b.services, '{}'),
               (SELECT coalesce(sum(amount), 0) FROM takings t WHERE (t.org_id, t.customer_id) = (org, f.customer_id)),
               r.nps, m.statuses, coalesce(d.granted, '{}'), coalesce(d.refused, '{}'),
               CASE WHEN d.refused && '{analytics,data_processing}' THEN NULL
                   WHEN m.statuses && '{past_due,suspended}' THEN 20 WHEN m.statuses = '{cancelled}' THEN 10 ELSE 0 END
                   + CASE WHEN r.nps <= 6 THEN 10 ELSE 0 END + CASE WHEN missed THEN 10 ELSE 0 END
        FROM (SELECT min(starts_at) FILTER (WHERE visit) AS first, max(starts_at) FILTER (WHERE visit) AS last,
                     count(*) FILTER (WHERE visit) AS visits,
                     min(starts_at) FILTER (WHERE starts_at > moment AND counts_as_visit(status)) AS next,
                     max(starts_at) FILTER (WHERE status = 'no_show') AS last_missed,
                     array_agg(DISTINCT service_id) FILTER (WHERE visit AND service_id IS NOT NULL) AS services
              FROM bookings, LATERAL (SELECT starts_at <= moment AND counts_as_visit(status) AS visit) v
              WHERE (org_id, customer_id) = (org, f.customer_id)) b,
             LATERAL (SELECT coalesce(b.last_missed > coalesce(b.last, '-infinity'), false) AS missed) n,
             (SELECT (SELECT nps FROM reviews WHERE (org_id, customer_id) = (org, f.customer_id) AND nps IS NOT NULL
                 ORDER BY created_at DESC, id DESC LIMIT 1) OFFSET 0) r,
             (SELECT coalesce(array_agg(DISTINCT status), '{}') AS statuses FROM memberships
                 WHERE (org_id, customer_id) = (org, f.customer_id)) m,
             (SELECT array_agg(purpose) FILTER (WHERE granted) AS granted,
                 array_agg(purpose) FILTER (WHERE NOT granted) AS refused FROM (
                 SELECT DISTINCT ON (purpose) purpose, granted FROM consents
                 WHERE (org_id, customer_id) = (org, f.customer_id)
                 ORDER BY purpose, decided_at DESC, id DESC) latest) d)
    WHERE f.org_id = org AND f.customer_id = ANY (ids);
    RETURN cardinality(ids);
END $$;
