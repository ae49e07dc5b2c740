-- The other ways in which a name that was typed may be stored, folded: with or without umlauts spelt out, with the
-- marks that Arabic is often typed without, and, in scripts that use no spaces, as two names in either order.
CREATE OR REPLACE FUNCTION spellings_of(word text) RETURNS text[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    typed CONSTANT text := lower(word COLLATE "und-x-icu");
    others text[] := ARRAY[
        regexp_replace(typed, '([aou])e', '\1', 'g'),
        replace(replace(replace(typed, 'ä', 'ae'), 'ö', 'oe'), 'ü', 'ue')];
BEGIN
    IF typed ~ '^[\u0600-\u06ff]+$' THEN
        others := array(SELECT regexp_replace(regexp_replace(typed, '^(ال)?[اأإآ]', '\1' || alef), ending, written)
            FROM unnest('{ا,أ,إ,آ}'::text[]) alef,
                (VALUES ('[هة]$', 'ه'), ('[هة]$', 'ة'), ('[يى]$', 'ي'), ('[يى]$', 'ى')) endings (ending, written));
    ELSIF typed ~ '^[\u3040-\u30ff\u3400-\u9fff\uac00-\ud7a3]{2,10}$' THEN
        others := array(SELECT unnest(ARRAY[substr(typed, n + 1) || ' ' || left(typed, n),
                left(typed, n) || ' ' || substr(typed, n + 1)])
            FROM generate_series(1, length(typed) - 1) n);
    END IF;
    RETURN array(SELECT DISTINCT folded FROM unnest(others) other, fold(other) folded
        WHERE folded <> fold(word) AND length(folded) >= 3 ORDER BY 1);
END $$;
