-- A label is the hash of an organisation, a name ('city', 'tag' or a custom field's ID) and a folded value. Labels
-- find the few customers with a rare value without reading everyone else. The index customers_labels stores them, so a
-- change of the result needs a REINDEX.
CREATE OR REPLACE FUNCTION label(org uuid, name text, value text) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN hashtextextended((name || ' ' || fold(coalesce(value, ''))) COLLATE "C", uuid_hash(org));
