-- When the figures were last computed.
CREATE OR REPLACE FUNCTION analytics_refreshed_at() RETURNS timestamptz
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = public, pg_temp
    RETURN (SELECT analytics_refreshed_at FROM installation);
