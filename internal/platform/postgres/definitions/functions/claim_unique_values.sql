-- Keeps unique_values in step with customers. That table's key refuses a second holder of a value.
CREATE OR REPLACE FUNCTION claim_unique_values() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = public, pg_temp AS $$
BEGIN
    IF TG_OP = 'INSERT' THEN
        INSERT INTO unique_values SELECT c.org_id, f.id, lower(c.custom_values ->> f.id::text), c.id
        FROM inserted c JOIN custom_fields f ON f.org_id = c.org_id AND f.is_unique AND f.archived_at IS NULL
        WHERE c.custom_values <> '{}' AND c.custom_values ? f.id::text;
    ELSE
        DELETE FROM unique_values WHERE org_id = NEW.org_id AND customer_id = NEW.id;
        INSERT INTO unique_values SELECT f.org_id, f.id, lower(NEW.custom_values ->> f.id::text), NEW.id
        FROM custom_fields f WHERE f.org_id = NEW.org_id AND f.is_unique AND f.archived_at IS NULL
            AND NEW.custom_values ? f.id::text;
    END IF;
    RETURN NULL;
END $$;
