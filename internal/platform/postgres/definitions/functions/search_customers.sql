-- Under row-level security no trigram index is used, so this applies the policy of customers itself.
-- It ranks only the first matches that it finds, best kind first: an exact address or code, whole
-- words, parts of words, and, if no whole words match, last names one slip away and similar words.
-- It looks for no further kind once it has enough; without that number it returns every match. The ranks of
-- the first ones are the same either way, which lets a later page go on from the first. For that, it allows
-- only plans that find matches in the order in which they are stored.
CREATE OR REPLACE FUNCTION search_customers(
    query text, words text[], exact_email text, exact_phone text, enough integer)
RETURNS TABLE (found_id uuid, rank integer) LANGUAGE plpgsql SECURITY DEFINER ROWS 50
SET search_path = public, pg_temp SET enable_seqscan = on SET enable_indexscan = on SET enable_bitmapscan = on
SET jit = off SET synchronize_seqscans = off SET max_parallel_workers_per_gather = 0 AS $$
DECLARE
    cap CONSTANT integer := 250; -- more than the largest page
    pick CONSTANT text := 'SELECT array_agg(id), array_agg((%s)::integer)
        FROM (SELECT id, search FROM customers WHERE %s AND %s AND id <> ALL ($1) LIMIT $2) first';
    scope text := format('org_id = %L AND deleted_at IS NULL', current_org());
    whole text; starts text; parts text; alike text; likeness text; blurry boolean; slips text[] := '{}';
    ids uuid[]; ranks integer[]; more_ids uuid[]; more_ranks integer[];
BEGIN
    IF actor_role() NOT IN ('admin', 'manager', 'front_desk', 'system') OR current_org() IS NULL THEN
        RETURN;
    END IF;
    IF actor_outlets() <> '{}' THEN
        scope := scope || format(' AND (outlet_ids = ''{}'' OR outlet_ids && %L)', actor_outlets());
    END IF;

    ids := array(
        SELECT id FROM customers WHERE org_id = current_org() AND email = exact_email AND email <> ''
        UNION SELECT id FROM customers WHERE org_id = current_org() AND phone = exact_phone AND phone <> '');
    blurry := ids = '{}';
    ids := array(SELECT unnest(ids)
        UNION SELECT id FROM customers WHERE org_id = current_org() AND external_id = query AND external_id <> ''
        UNION SELECT customer_id FROM identifiers WHERE org_id = current_org() AND code = query);
    ranks := array_fill(0, ARRAY[cardinality(ids)]);
    IF NOT blurry THEN -- someone has this very address
        RETURN QUERY SELECT * FROM unnest(ids, ranks);
        RETURN;
    END IF;

    SELECT string_agg(format('(search LIKE %L%s)', '% ' || plain || ' %', or_whole), ' AND '),
           string_agg(format('(search LIKE %L%s)', '% ' || plain || '%', or_starts), ' AND '),
           string_agg(part, ' AND '),
           string_agg(CASE WHEN blurs THEN format('(%L <%% search%s)', word, or_starts) ELSE part END, ' AND '),
           string_agg(format('word_similarity(%L, search)', word), ' * ') FILTER (WHERE blurs),
           bool_or(blurs)
    INTO whole, starts, parts, alike, likeness, blurry
    FROM unnest(words) given, fold(given) word, regexp_replace(word, '([%_\\])', '\\\1', 'g') plain,
        LATERAL (SELECT string_agg(format(' OR search LIKE %L', '% ' || other || ' %'), '') AS or_whole,
                string_agg(format(' OR search LIKE %L', '% ' || other || '%'), '') AS or_starts
            FROM unnest(spellings_of(given)) spelling, regexp_replace(spelling, '([%_\\])', '\\\1', 'g') other) o,
        -- One or two letters make trigrams only at the start of a word.
        format('(search LIKE %L%s)',
            CASE WHEN word ~ '^[a-z0-9]{1,2}$' THEN '% ' ELSE '%' END || plain || '%', or_starts) part,
        LATERAL (SELECT word ~ '^[a-z][a-z''-]{3,}$' AS blurs) b;

    PERFORM set_config('enable_indexscan', 'off', true), plan_search(scope || ' AND ' || parts);
    EXECUTE format(pick, format('CASE WHEN %s THEN 1000 WHEN %s THEN 2000 ELSE 3000 END', whole, starts), scope, parts)
        INTO more_ids, more_ranks USING ids, cap;
    ids := ids || more_ids; ranks := ranks || more_ranks;
    IF cardinality(more_ids) = cap AND 1000 <> ANY (more_ranks) THEN -- whole words may have been crowded out
        PERFORM plan_search(scope || ' AND ' || whole);
        EXECUTE format(pick, '1000', scope, whole) INTO more_ids, more_ranks USING ids, cap;
        ids := ids || more_ids; ranks := ranks || more_ranks;
    END IF;
    PERFORM set_config('enable_seqscan', 'on', true), set_config('enable_bitmapscan', 'on', true);

    blurry := blurry AND 1000 < ALL (ranks) AND cardinality(ids) < least(cap, enough);
    IF blurry AND cardinality(words) = 1 AND length(words[1]) <= 30 THEN
        PERFORM set_config('enable_indexscan', 'on', true);
        slips := slips_of(fold(words[1]));
        more_ids := array(SELECT c.id FROM unnest(slips) slip, LATERAL (
            SELECT id FROM customers WHERE org_id = current_org() AND folded_last_name = slip COLLATE "C"
                AND deleted_at IS NULL
                AND (actor_outlets() = '{}' OR outlet_ids = '{}' OR outlet_ids && actor_outlets())
            ORDER BY id LIMIT cap) c
            WHERE c.id <> ALL (ids) LIMIT cap);
        more_ids := array(SELECT DISTINCT unnest(more_ids));
        ids := ids || more_ids; ranks := ranks || array_fill(3500, ARRAY[cardinality(more_ids)]);
    END IF;
    IF blurry AND cardinality(ids) < least(cap, enough) THEN
        -- The planner takes similarity for cheap, and would compute it for row after row.
        PERFORM set_config('enable_seqscan', 'off', true), set_config('enable_indexscan', 'off', true),
            set_config('pg_trgm.word_similarity_threshold', '0.5', true);
        EXECUTE format(pick, format('5000 - 1000 * %s', likeness), scope, alike) INTO more_ids, more_ranks
            USING ids, cap - cardinality(ids);
        ids := ids || more_ids; ranks := ranks || more_ranks;
    END IF;

    RETURN QUERY SELECT * FROM unnest(ids, ranks) best (id, place) ORDER BY place, id LIMIT enough;
    IF enough IS NULL AND cardinality(ids) >= cap THEN
        PERFORM set_config('pg_trgm.word_similarity_threshold', '0.5', true);
        RETURN QUERY EXECUTE format('SELECT id, 9000 FROM customers WHERE %s AND (%s) AND id <> ALL ($1)', scope,
            CASE WHEN blurry THEN alike || ' OR folded_last_name = ANY ($2)' ELSE parts END) USING ids, slips;
    END IF;
END $$;
