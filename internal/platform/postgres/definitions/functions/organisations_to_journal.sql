-- The organisations that have changes which the journal lacks.
CREATE OR REPLACE FUNCTION organisations_to_journal() RETURNS SETOF uuid
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = public, pg_temp AS $$
    SELECT DISTINCT org_id FROM journal_queue WHERE actor_role() = 'platform'
$$;
