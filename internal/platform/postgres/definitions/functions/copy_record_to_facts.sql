-- Someone without a row has no history, so a new row is settled as it is.
CREATE OR REPLACE FUNCTION copy_record_to_facts() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = public, pg_temp AS $$
BEGIN
    IF TG_OP = 'INSERT' THEN
        INSERT INTO customer_facts (org_id, customer_id, stale_at, listed, recorded_at, kind, language, country, city,
            tags, outlet_ids)
        SELECT org_id, id, NULL, deleted_at IS NULL, created_at, kind, language, country, city, tags, outlet_ids
        FROM inserted;
    ELSE
        UPDATE customer_facts SET (listed, recorded_at, kind, language, country, city, tags, outlet_ids)
            = (NEW.deleted_at IS NULL, NEW.created_at, NEW.kind, NEW.language, NEW.country, NEW.city, NEW.tags,
                NEW.outlet_ids)
        WHERE org_id = NEW.org_id AND customer_id = NEW.id;
    END IF;
    RETURN NULL;
END $$;
