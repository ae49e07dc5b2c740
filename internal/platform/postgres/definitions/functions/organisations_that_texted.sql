-- A reply to the installation's own number does not say which organisation it is meant for.
CREATE OR REPLACE FUNCTION organisations_that_texted(number_hash bytea) RETURNS uuid[]
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = public, pg_temp
    RETURN array(SELECT DISTINCT org_id FROM messages WHERE reply_hash = number_hash AND actor_role() = 'platform');
