-- PL/pgSQL keeps its plans from one statement to the next. A restore runs this with an empty search_path.
CREATE OR REPLACE FUNCTION labels_of(org uuid, city text, tags text[], custom_values jsonb) RETURNS bigint[]
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    labels bigint[] := ARRAY[public.label(org, 'city', city)];
    tag text;
BEGIN
    FOREACH tag IN ARRAY tags LOOP
        labels := labels || public.label(org, 'tag', tag);
    END LOOP;
    IF custom_values <> '{}' THEN
        labels := labels || array(SELECT public.label(org, key, item #>> '{}')
            FROM jsonb_each(custom_values), jsonb_path_query(value, 'lax $[*]') item);
    END IF;
    RETURN labels;
END $$;
