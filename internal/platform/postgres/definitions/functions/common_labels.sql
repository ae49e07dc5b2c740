-- The labels that more than so many customers had when the table was last analysed.
CREATE OR REPLACE FUNCTION common_labels(most integer) RETURNS bigint[]
LANGUAGE plpgsql STABLE SET enable_indexscan = on AS $$
BEGIN
    RETURN array(SELECT element
        FROM pg_stats, unnest(most_common_elems::text::bigint[], most_common_elem_freqs) common (element, share)
        WHERE schemaname = 'public' AND tablename = 'customers_labels' AND element IS NOT NULL
            AND share * (SELECT reltuples FROM pg_class WHERE oid = 'customers'::regclass) > most);
END $$;
