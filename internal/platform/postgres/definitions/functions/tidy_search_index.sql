-- Moves pending entries into the search indexes. Every search reads all that are pending.
CREATE OR REPLACE FUNCTION tidy_search_index() RETURNS bigint
LANGUAGE sql SECURITY DEFINER SET search_path = public, pg_temp
    RETURN gin_clean_pending_list('customers_search') + gin_clean_pending_list('customers_labels');
