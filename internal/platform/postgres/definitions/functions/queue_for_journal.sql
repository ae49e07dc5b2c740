-- Notes that an erasure or a counter has changed. A worker then writes it to the journal, which outlives a restore.
CREATE OR REPLACE FUNCTION queue_for_journal() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = public, pg_temp AS $$
BEGIN
    IF TG_TABLE_NAME = 'erasures' THEN
        INSERT INTO journal_queue (org_id, erasure_id) VALUES (NEW.org_id, NEW.id);
    ELSE
        INSERT INTO journal_queue (org_id) VALUES (NEW.org_id);
    END IF;
    RETURN NULL;
END $$;
