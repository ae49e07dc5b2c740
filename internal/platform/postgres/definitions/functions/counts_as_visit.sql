-- A visit is a booking that has begun and was neither cancelled nor missed. Each caller compares starts_at with its
-- own clock. PostgreSQL inlines this, so it costs no more than the condition written out.
-- customer_facts stores the result: a migration must mark its rows stale if the rule changes.
CREATE OR REPLACE FUNCTION counts_as_visit(status text) RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN status NOT IN ('cancelled', 'no_show');
