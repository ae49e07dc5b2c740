-- Lower case without accents, whatever the database's locale. In the C locale only ASCII makes
-- trigrams, so other scripts are spelt out in it, byte by byte.
CREATE OR REPLACE FUNCTION fold(original text) RETURNS text
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
    RETURN CASE WHEN octet_length(original) = length(original) AND strpos(original, '\') = 0
        THEN lower(original COLLATE "C")
        ELSE replace(encode(convert_to(lower(unaccent('unaccent', original) COLLATE "und-x-icu"), 'UTF8'), 'escape'),
            '\', 'q') COLLATE "C" END;
