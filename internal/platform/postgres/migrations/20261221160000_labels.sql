-- Finding the few customers with a rare city, tag or custom value, without reading everyone else.
-- A label is the hash of an organisation, a name ('city', 'tag' or a custom field's ID) and a folded value.

-- +goose Up
-- +goose StatementBegin
CREATE FUNCTION label(org uuid, name text, value text) RETURNS bigint LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN hashtextextended((name || ' ' || fold(coalesce(value, ''))) COLLATE "C", uuid_hash(org));

-- PL/pgSQL keeps its plans from one statement to the next. A restore runs this with an empty search_path.
CREATE FUNCTION labels_of(org uuid, city text, tags text[], custom_values jsonb) RETURNS bigint[] LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    labels bigint[] := ARRAY[public.label(org, 'city', city)];
    tag text;
BEGIN
    FOREACH tag IN ARRAY tags LOOP
        labels := labels || public.label(org, 'tag', tag);
    END LOOP;
    IF custom_values <> '{}' THEN
        labels := labels || array(SELECT public.label(org, key, item #>> '{}') FROM jsonb_each(custom_values), jsonb_path_query(value, 'lax $[*]') item);
    END IF;
    RETURN labels;
END $$;
CREATE INDEX customers_labels ON customers USING gin (labels_of(org_id, city, tags, custom_values));

CREATE OR REPLACE FUNCTION tidy_search_index() RETURNS bigint LANGUAGE sql SECURITY DEFINER SET search_path = public, pg_temp
    RETURN gin_clean_pending_list('customers_search') + gin_clean_pending_list('customers_labels');

-- The labels that more than so many customers had when the table was last analysed.
CREATE FUNCTION common_labels(most integer) RETURNS bigint[] LANGUAGE plpgsql STABLE SET enable_indexscan = on AS $$
BEGIN
    RETURN array(SELECT element FROM pg_stats, unnest(most_common_elems::text::bigint[], most_common_elem_freqs) common (element, share)
        WHERE schemaname = 'public' AND tablename = 'customers_labels' AND element IS NOT NULL
            AND share * (SELECT reltuples FROM pg_class WHERE oid = 'customers'::regclass) > most);
END $$;

-- Who may have any or every one of some values, or null if that is more than so many. Row-level security would
-- keep the index from use, so this looks past it: the caller reads the customers, and checks the values, under it.
CREATE FUNCTION few_customers(name text, wanted jsonb, every boolean, most integer) RETURNS uuid[] LANGUAGE plpgsql STABLE SECURITY DEFINER
SET search_path = public, pg_temp SET enable_seqscan = off SET enable_indexscan = off AS $$
DECLARE
    labels bigint[] := array(SELECT label(current_org(), name, item #>> '{}') FROM jsonb_path_query(wanted, 'lax $[*]') item);
    -- The index would list every holder of a common label before it gave the first.
    common bigint[] := common_labels(most);
    ids uuid[];
BEGIN
    IF actor_role() NOT IN ('admin', 'manager', 'front_desk', 'system') OR (CASE WHEN every THEN labels <@ common ELSE labels && common END) THEN
        RETURN NULL;
    END IF;
    -- The organisation is checked outside, or the planner might read its whole part of the primary key too.
    EXECUTE format('SELECT CASE WHEN count(*) <= $2 THEN coalesce(array_agg(id) FILTER (WHERE org_id = current_org()), ''{}'') END
        FROM (SELECT org_id, id FROM customers WHERE labels_of(org_id, city, tags, custom_values) %s $1 LIMIT $2 + 1) first', CASE WHEN every THEN '@>' ELSE '&&' END)
    INTO ids USING labels, most;
    RETURN ids;
END $$;
-- +goose StatementEnd
