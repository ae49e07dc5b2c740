-- The role of whoever acts in the transaction, or ''. It is inlined into the policies, so indexes serve them.
CREATE OR REPLACE FUNCTION actor_role() RETURNS text LANGUAGE sql STABLE PARALLEL SAFE
    RETURN coalesce(current_setting('kith.role', true), '');
