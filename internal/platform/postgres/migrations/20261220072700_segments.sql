-- What each customer's history amounts to, and the segments, campaigns and figures that are built on it.

-- +goose Up
-- +goose StatementBegin
-- A write to the history only marks the row stale, which costs it next to nothing; settle_facts does the
-- sums. There are no foreign keys here or on segment_members, since both are filled by the million.
CREATE TABLE customer_facts (
    org_id              uuid NOT NULL,
    customer_id         uuid NOT NULL,
    alias               bigserial, -- all that mv_customer_ltv knows of the customer
    stale_at            timestamptz DEFAULT '-infinity', -- once settled: when the next booking becomes a visit
    first_visit_at      timestamptz,
    last_visit_at       timestamptz,
    next_visit_at       timestamptz,
    spend               bigint NOT NULL DEFAULT 0,
    visits              integer NOT NULL DEFAULT 0,
    usual_gap           integer NOT NULL DEFAULT 30, -- days between visits
    nps                 smallint, -- the latest answer
    missed_last         boolean NOT NULL DEFAULT false,
    warning_points      smallint DEFAULT 0, -- the part of the churn score that does not grow with time; null for whoever refuses to be scored
    membership_statuses text[] NOT NULL DEFAULT '{}',
    service_ids         uuid[] NOT NULL DEFAULT '{}',
    granted             text[] NOT NULL DEFAULT '{}', -- purposes, by the latest decision
    refused             text[] NOT NULL DEFAULT '{}',
    PRIMARY KEY (org_id, customer_id)
);
CREATE UNIQUE INDEX customer_facts_alias ON customer_facts (alias);
CREATE INDEX customer_facts_stale ON customer_facts (org_id, stale_at) WHERE stale_at IS NOT NULL;
CALL protect_by_customer('customer_facts');
CREATE POLICY staff_only ON customer_facts AS RESTRICTIVE USING ((SELECT actor_role()) <> 'customer');

-- A row that is stale already is locked all the same, so that nobody settles it without this change.
CREATE FUNCTION mark_facts_stale() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path = public, pg_temp AS $$
BEGIN
    INSERT INTO customer_facts AS f (org_id, customer_id) SELECT DISTINCT org_id, customer_id FROM changed WHERE customer_id IS NOT NULL ORDER BY 1, 2
    ON CONFLICT (org_id, customer_id) DO UPDATE SET stale_at = '-infinity' WHERE f.stale_at IS DISTINCT FROM '-infinity';
    RETURN NULL;
END $$;
DO $$
DECLARE
    source text;
BEGIN
    FOREACH source IN ARRAY '{bookings,payments,refunds,memberships,reviews,consents}'::text[] LOOP
        EXECUTE format('CREATE TRIGGER facts_of_new AFTER INSERT ON %I REFERENCING NEW TABLE AS changed EXECUTE FUNCTION mark_facts_stale()', source);
        EXECUTE format('CREATE TRIGGER facts_of_changed AFTER UPDATE ON %I REFERENCING NEW TABLE AS changed EXECUTE FUNCTION mark_facts_stale()', source);
    END LOOP;
END $$;
CREATE TRIGGER facts_of_removed AFTER DELETE ON reviews REFERENCING OLD TABLE AS changed EXECUTE FUNCTION mark_facts_stale();
INSERT INTO customer_facts (org_id, customer_id) SELECT org_id, id FROM customers;

-- Money in, less money back. What is paid with a gift card has been counted when the card was bought.
CREATE VIEW takings AS
SELECT org_id, customer_id, amount, coalesce(completed_at, created_at) AS taken_at FROM payments WHERE status = 'completed' AND method <> 'gift_card'
UNION ALL
SELECT r.org_id, r.customer_id, -r.amount, coalesce(r.completed_at, r.created_at) FROM refunds r
JOIN payments p ON (p.org_id, p.id) = (r.org_id, r.payment_id) WHERE r.status = 'completed' AND p.method <> 'gift_card';

-- It passes over rows that another transaction holds, so that it neither waits nor deadlocks. The sums
-- are a second statement, whose snapshot is younger than the locks.
CREATE FUNCTION settle_facts(moment timestamptz, most integer, only_for uuid DEFAULT NULL) RETURNS integer
LANGUAGE plpgsql SECURITY DEFINER SET search_path = public, pg_temp SET jit = off SET enable_seqscan = off SET plan_cache_mode = force_custom_plan AS $$
DECLARE
    org CONSTANT uuid := current_org();
    ids uuid[] := array(SELECT customer_id FROM customer_facts WHERE org_id = org AND stale_at <= moment
        AND (only_for IS NULL OR customer_id = only_for) LIMIT most FOR NO KEY UPDATE SKIP LOCKED);
BEGIN
    IF ids = '{}' THEN
        RETURN 0;
    END IF;
    UPDATE customer_facts f SET (stale_at, first_visit_at, last_visit_at, next_visit_at, visits, usual_gap, missed_last, service_ids,
        spend, nps, membership_statuses, granted, refused, warning_points) = (
        SELECT b.next, b.first, b.last, b.next, b.visits,
               CASE WHEN b.visits > 1 THEN least(60, greatest(7, floor(date_part('epoch', b.last - b.first) / 86400 / (b.visits - 1)))) ELSE 30 END,
               missed, coalesce(b.services, '{}'),
               (SELECT coalesce(sum(amount), 0) FROM takings t WHERE (t.org_id, t.customer_id) = (org, f.customer_id)),
               r.nps, m.statuses, coalesce(d.granted, '{}'), coalesce(d.refused, '{}'),
               CASE WHEN d.refused && '{analytics,data_processing}' THEN NULL WHEN m.statuses && '{past_due,suspended}' THEN 20 WHEN m.statuses = '{cancelled}' THEN 10 ELSE 0 END
                   + CASE WHEN r.nps <= 6 THEN 10 ELSE 0 END + CASE WHEN missed THEN 10 ELSE 0 END
        FROM (SELECT min(starts_at) FILTER (WHERE visit) AS first, max(starts_at) FILTER (WHERE visit) AS last, count(*) FILTER (WHERE visit) AS visits,
                     min(starts_at) FILTER (WHERE starts_at > moment AND status <> 'no_show') AS next,
                     max(starts_at) FILTER (WHERE status = 'no_show') AS last_missed,
                     array_agg(DISTINCT service_id) FILTER (WHERE visit AND service_id IS NOT NULL) AS services
              FROM bookings, LATERAL (SELECT starts_at <= moment AND status <> 'no_show' AS visit) v
              WHERE (org_id, customer_id) = (org, f.customer_id) AND status <> 'cancelled') b,
             LATERAL (SELECT coalesce(b.last_missed > coalesce(b.last, '-infinity'), false) AS missed) n,
             (SELECT (SELECT nps FROM reviews WHERE (org_id, customer_id) = (org, f.customer_id) AND nps IS NOT NULL ORDER BY created_at DESC, id DESC LIMIT 1) OFFSET 0) r,
             (SELECT coalesce(array_agg(DISTINCT status), '{}') AS statuses FROM memberships WHERE (org_id, customer_id) = (org, f.customer_id)) m,
             (SELECT array_agg(purpose) FILTER (WHERE granted) AS granted, array_agg(purpose) FILTER (WHERE NOT granted) AS refused FROM (
                 SELECT DISTINCT ON (purpose) purpose, granted FROM consents WHERE (org_id, customer_id) = (org, f.customer_id)
                 ORDER BY purpose, decided_at DESC, id DESC) latest) d)
    WHERE f.org_id = org AND f.customer_id = ANY (ids);
    RETURN cardinality(ids);
END $$;

-- Null for someone who has never visited. docs/analytics.md explains it.
CREATE FUNCTION churn_score(last_visit timestamptz, next_visit timestamptz, usual_gap integer, warning_points integer, moment timestamptz)
RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN CASE WHEN last_visit IS NULL THEN NULL WHEN next_visit IS NOT NULL THEN warning_points
        ELSE warning_points + least(60, greatest(0, floor(date_part('epoch', moment - last_visit) / 86400)::integer * 20 / usual_gap - 20)) END;

CREATE TABLE segments (
    org_id       uuid NOT NULL REFERENCES organisations,
    id           uuid NOT NULL,
    name         text NOT NULL,
    description  text NOT NULL,
    is_dynamic   boolean NOT NULL,
    definition   jsonb,
    member_count bigint NOT NULL,
    refreshed_at timestamptz, -- null until the definition has been applied
    problem      text NOT NULL,
    created_at   timestamptz NOT NULL,
    updated_at   timestamptz NOT NULL,
    PRIMARY KEY (org_id, id)
);
CALL protect_by_role('segments', '{admin,manager}', '{front_desk}');

CREATE TABLE segment_members (
    org_id      uuid NOT NULL,
    segment_id  uuid NOT NULL,
    customer_id uuid NOT NULL,
    created_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, segment_id, customer_id)
);
CREATE INDEX segment_members_customer ON segment_members (org_id, customer_id);
CALL protect_by_customer('segment_members');
CREATE POLICY staff_only ON segment_members AS RESTRICTIVE USING ((SELECT actor_role()) <> 'customer');

CREATE TABLE campaigns (
    org_id         uuid NOT NULL REFERENCES organisations,
    id             uuid NOT NULL,
    name           text NOT NULL,
    segment_id     uuid,
    message        jsonb NOT NULL,
    send_at        timestamptz NOT NULL,
    status         text NOT NULL,
    problem        text NOT NULL,
    requested_by   jsonb NOT NULL,
    bulk_action_id uuid,
    created_at     timestamptz NOT NULL,
    updated_at     timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, segment_id) REFERENCES segments ON DELETE SET NULL (segment_id),
    FOREIGN KEY (org_id, bulk_action_id) REFERENCES bulk_actions
);
CALL protect_by_role('campaigns', '{admin}', '{manager}');
CREATE POLICY own ON campaigns USING (actor_role() = 'manager' AND (requested_by ->> 'id')::uuid = actor_id());

-- The figures. A materialised view has no policies, so kith_app reads each through a view that applies its own.
CREATE INDEX bookings_start ON bookings (org_id, starts_at);
CREATE FUNCTION analytics_moment() RETURNS timestamptz LANGUAGE sql STABLE PARALLEL SAFE
    RETURN coalesce(nullif(current_setting('kith.moment', true), '')::timestamptz, now());

-- An erased customer's visits still count, under the pseudonym, so that the past does not change.
CREATE VIEW visit_days AS
SELECT b.org_id, coalesce(b.customer_id, b.pseudonym) AS person, (b.starts_at AT TIME ZONE o.timezone)::date AS day, count(*) AS visits
FROM bookings b JOIN organisations o ON o.id = b.org_id
WHERE b.status NOT IN ('cancelled', 'no_show') AND b.starts_at <= analytics_moment() GROUP BY 1, 2, 3;

CREATE MATERIALIZED VIEW mv_customers_daily AS
SELECT org_id, day, sum(sign_ups)::bigint AS sign_ups, sum(new_visitors)::bigint AS new_visitors, sum(returning_visitors)::bigint AS returning_visitors,
       sum(visits)::bigint AS visits, sum(revenue)::bigint AS revenue
FROM (
    SELECT org_id, day, 0 AS sign_ups, count(*) FILTER (WHERE day = first) AS new_visitors, count(*) FILTER (WHERE day > first) AS returning_visitors,
           sum(visits) AS visits, 0 AS revenue
    FROM (SELECT *, min(day) OVER (PARTITION BY org_id, person) AS first FROM visit_days) v GROUP BY 1, 2
    UNION ALL
    SELECT c.org_id, (c.created_at AT TIME ZONE o.timezone)::date, count(*), 0, 0, 0, 0 FROM customers c JOIN organisations o ON o.id = c.org_id
    WHERE c.deleted_at IS NULL GROUP BY 1, 2
    UNION ALL
    SELECT t.org_id, (t.taken_at AT TIME ZONE o.timezone)::date, 0, 0, 0, 0, sum(amount) FROM takings t JOIN organisations o ON o.id = t.org_id GROUP BY 1, 2
) parts GROUP BY 1, 2;
CREATE UNIQUE INDEX mv_customers_daily_key ON mv_customers_daily (org_id, day);

CREATE MATERIALIZED VIEW mv_retention_cohorts AS
SELECT org_id, cohort, month, count(*) AS customers FROM (
    SELECT org_id, month, min(month) OVER (PARTITION BY org_id, person) AS cohort
    FROM (SELECT DISTINCT org_id, person, date_trunc('month', day::timestamp)::date AS month FROM visit_days) active
) cohorts GROUP BY 1, 2, 3;
CREATE UNIQUE INDEX mv_retention_cohorts_key ON mv_retention_cohorts (org_id, cohort, month);

-- Its rows are keyed by the alias, which an erasure deletes with the facts. From that commit on they lead
-- to nobody, without a refresh of every organisation's rows for each erasure; the next refresh drops them.
CREATE MATERIALIZED VIEW mv_customer_ltv AS
SELECT f.org_id, f.alias, f.spend AS lifetime_value, f.visits FROM customer_facts f
JOIN customers c ON (c.org_id, c.id) = (f.org_id, f.customer_id) WHERE c.deleted_at IS NULL AND (f.spend <> 0 OR f.visits > 0);
CREATE UNIQUE INDEX mv_customer_ltv_key ON mv_customer_ltv (alias);
CREATE INDEX mv_customer_ltv_value ON mv_customer_ltv (org_id, lifetime_value DESC, alias);

ALTER TABLE installation ADD analytics_refreshed_at timestamptz;
CREATE FUNCTION analytics_refreshed_at() RETURNS timestamptz LANGUAGE sql STABLE SECURITY DEFINER SET search_path = public, pg_temp
    RETURN (SELECT analytics_refreshed_at FROM installation);

CREATE FUNCTION refresh_analytics(moment timestamptz) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = public, pg_temp SET work_mem = '64MB' SET jit = off AS $$
BEGIN
    IF actor_role() NOT IN ('platform', 'system') THEN
        RAISE 'only Kith refreshes the figures' USING ERRCODE = 'insufficient_privilege';
    END IF;
    PERFORM set_config('kith.moment', moment::text, true);
    REFRESH MATERIALIZED VIEW CONCURRENTLY mv_customers_daily;
    REFRESH MATERIALIZED VIEW CONCURRENTLY mv_retention_cohorts;
    REFRESH MATERIALIZED VIEW CONCURRENTLY mv_customer_ltv;
    UPDATE installation SET analytics_refreshed_at = moment;
END $$;

CREATE VIEW customers_daily WITH (security_barrier) AS
SELECT * FROM mv_customers_daily WHERE org_id = current_org() AND actor_role() IN ('admin', 'manager', 'system');
CREATE VIEW retention_cohorts WITH (security_barrier) AS
SELECT * FROM mv_retention_cohorts WHERE org_id = current_org() AND actor_role() IN ('admin', 'manager', 'system');
CREATE VIEW customer_ltv AS
SELECT * FROM mv_customer_ltv WHERE org_id = current_org() AND actor_role() IN ('admin', 'manager', 'system');
GRANT SELECT ON customers_daily, retention_cohorts, customer_ltv TO kith_app;
-- +goose StatementEnd
