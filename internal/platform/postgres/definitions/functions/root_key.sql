-- Returns the wrapped root key. The first call stores its candidate.
CREATE OR REPLACE FUNCTION root_key(candidate bytea) RETURNS bytea
LANGUAGE sql SECURITY DEFINER SET search_path = public, pg_temp
BEGIN ATOMIC
    INSERT INTO installation (root_key) VALUES (candidate) ON CONFLICT DO NOTHING;
    SELECT root_key FROM installation;
END;
