-- The labels that more than so many customers had when the figures were last refreshed. It knows none below 5,000.
CREATE OR REPLACE FUNCTION common_labels(most integer) RETURNS bigint[]
LANGUAGE plpgsql STABLE SET enable_seqscan = on AS $$
BEGIN
    RETURN array(SELECT label FROM mv_common_labels WHERE holders > most);
END $$;
