-- Who may have any or every one of some values, or null if that is more than so many. Row-level security would
-- keep the index from use, so this looks past it: the caller reads the customers, and checks the values, under it.
CREATE OR REPLACE FUNCTION few_customers(name text, wanted jsonb, every boolean, most integer) RETURNS uuid[]
LANGUAGE plpgsql STABLE SECURITY DEFINER
SET search_path = public, pg_temp SET enable_seqscan = off SET enable_indexscan = off AS $$
DECLARE
    labels bigint[] := array(SELECT label(current_org(), name, item #>> '{}')
        FROM jsonb_path_query(wanted, 'lax $[*]') item);
    -- The index would list every holder of a common label before it gave the first.
    common bigint[] := common_labels(most);
    ids uuid[];
BEGIN
    IF actor_role() NOT IN ('admin', 'manager', 'front_desk', 'system')
        OR (CASE WHEN every THEN labels <@ common ELSE labels && common END) THEN
        RETURN NULL;
    END IF;
    -- The organisation is checked outside, or the planner might read its whole part of the primary key too.
    EXECUTE format('
        SELECT CASE WHEN count(*) <= $2 THEN coalesce(array_agg(id) FILTER (WHERE org_id = current_org()), ''{}'') END
        FROM (SELECT org_id, id FROM customers
            WHERE labels_of(org_id, city, tags, custom_values) %s $1 LIMIT $2 + 1) first',
        CASE WHEN every THEN '@>' ELSE '&&' END)
    INTO ids USING labels, most;
    RETURN ids;
END $$;
