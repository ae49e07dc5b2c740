-- The outlets that the actor is confined to; empty for all. It is inlined into the policies, so indexes serve them.
CREATE OR REPLACE FUNCTION actor_outlets() RETURNS uuid[] LANGUAGE sql STABLE PARALLEL SAFE
    RETURN coalesce(nullif(current_setting('kith.outlets', true), ''), '{}')::uuid[];
