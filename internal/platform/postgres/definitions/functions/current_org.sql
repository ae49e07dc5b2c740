-- The organisation of the transaction. It is inlined into the policies, so indexes serve them.
CREATE OR REPLACE FUNCTION current_org() RETURNS uuid LANGUAGE sql STABLE PARALLEL SAFE
    RETURN nullif(current_setting('kith.org', true), '')::uuid;
