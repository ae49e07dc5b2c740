-- The words that one slip of the fingers makes of a word: a letter left out, added, replaced, or swapped with the next.
CREATE OR REPLACE FUNCTION slips_of(word text) RETURNS text[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN array(SELECT left(word, n) || letter || substr(word, n + skip)
        FROM generate_series(0, length(word)) n,
            unnest('{"",a,b,c,d,e,f,g,h,i,j,k,l,m,n,o,p,q,r,s,t,u,v,w,x,y,z}'::text[]) letter,
            unnest('{1,2}'::integer[]) skip
        UNION ALL SELECT overlay(word PLACING reverse(substr(word, n, 2)) FROM n)
            FROM generate_series(1, length(word) - 1) n);
END $$;
