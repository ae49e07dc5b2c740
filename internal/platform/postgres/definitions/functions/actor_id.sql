-- The ID of whoever acts in the transaction. It is inlined into the policies, so indexes serve them.
CREATE OR REPLACE FUNCTION actor_id() RETURNS uuid LANGUAGE sql STABLE PARALLEL SAFE
    RETURN nullif(current_setting('kith.actor', true), '')::uuid;
