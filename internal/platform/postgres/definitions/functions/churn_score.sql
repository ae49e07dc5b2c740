-- Null for someone who has never visited. docs/analytics.md explains it.
CREATE OR REPLACE FUNCTION churn_score(last_visit timestamptz, next_visit timestamptz, usual_gap integer,
    warning_points integer, moment timestamptz)
RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN CASE WHEN last_visit IS NULL THEN NULL WHEN next_visit IS NOT NULL THEN warning_points
        ELSE warning_points + least(60,
            greatest(0, floor(date_part('epoch', moment - last_visit) / 86400)::integer * 20 / usual_gap - 20)) END;
