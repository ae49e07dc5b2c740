-- The time that the figures are computed for. refresh_analytics sets it.
CREATE OR REPLACE FUNCTION analytics_moment() RETURNS timestamptz LANGUAGE sql STABLE PARALLEL SAFE
    RETURN coalesce(nullif(current_setting('kith.moment', true), '')::timestamptz, now());
