-- Every customer has a row of facts, which repeats the columns of the record that segments ask about.
-- Counting a segment then reads one narrow table; joining a million records would take five times as long.

-- +goose Up
-- +goose StatementBegin
ALTER TABLE customer_facts
    ADD listed      boolean NOT NULL DEFAULT false, -- the record exists, and is not being erased
    ADD recorded_at timestamptz, -- its created_at
    ADD kind        text NOT NULL DEFAULT '',
    ADD language    text NOT NULL DEFAULT '',
    ADD country     text NOT NULL DEFAULT '',
    ADD city        text NOT NULL DEFAULT '',
    ADD tags        text[] NOT NULL DEFAULT '{}',
    ADD outlet_ids  uuid[] NOT NULL DEFAULT '{}';

-- Someone without a row has no history, so a new row is settled as it is.
CREATE FUNCTION copy_record_to_facts() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path = public, pg_temp AS $$
BEGIN
    IF TG_OP = 'INSERT' THEN
        INSERT INTO customer_facts (org_id, customer_id, stale_at, listed, recorded_at, kind, language, country, city, tags, outlet_ids)
        SELECT org_id, id, NULL, deleted_at IS NULL, created_at, kind, language, country, city, tags, outlet_ids FROM inserted;
    ELSE
        UPDATE customer_facts SET (listed, recorded_at, kind, language, country, city, tags, outlet_ids)
            = (NEW.deleted_at IS NULL, NEW.created_at, NEW.kind, NEW.language, NEW.country, NEW.city, NEW.tags, NEW.outlet_ids)
        WHERE org_id = NEW.org_id AND customer_id = NEW.id;
    END IF;
    RETURN NULL;
END $$;
CREATE TRIGGER facts_of_new AFTER INSERT ON customers REFERENCING NEW TABLE AS inserted EXECUTE FUNCTION copy_record_to_facts();
CREATE TRIGGER facts_of_changed AFTER UPDATE OF deleted_at, created_at, kind, language, country, city, tags, outlet_ids ON customers FOR EACH ROW
    WHEN ((OLD.deleted_at, OLD.created_at, OLD.kind, OLD.language, OLD.country, OLD.city, OLD.tags, OLD.outlet_ids)
        IS DISTINCT FROM (NEW.deleted_at, NEW.created_at, NEW.kind, NEW.language, NEW.country, NEW.city, NEW.tags, NEW.outlet_ids))
    EXECUTE FUNCTION copy_record_to_facts();

INSERT INTO customer_facts AS f (org_id, customer_id, stale_at, listed, recorded_at, kind, language, country, city, tags, outlet_ids)
SELECT org_id, id, NULL, deleted_at IS NULL, created_at, kind, language, country, city, tags, outlet_ids FROM customers
ON CONFLICT (org_id, customer_id) DO UPDATE SET (listed, recorded_at, kind, language, country, city, tags, outlet_ids)
    = (excluded.listed, excluded.recorded_at, excluded.kind, excluded.language, excluded.country, excluded.city, excluded.tags, excluded.outlet_ids);

-- These policies look at the actor once for the whole query, and let several processes share a scan.
DROP POLICY staff_only ON customer_facts;
ALTER POLICY customer ON customer_facts USING ((SELECT actor_role() = 'system')
    OR listed AND (SELECT actor_role() IN ('admin', 'manager', 'front_desk'))
        AND ((SELECT actor_outlets() = '{}') OR outlet_ids = '{}' OR outlet_ids && (SELECT actor_outlets())));
ALTER POLICY customer ON customers USING (CASE
    WHEN actor_role() = 'system' THEN true
    WHEN deleted_at IS NOT NULL THEN false
    WHEN actor_role() = 'customer' THEN id = actor_id() OR id IN (SELECT * FROM actor_dependents())
    WHEN actor_role() NOT IN ('admin', 'manager', 'front_desk') THEN false
    ELSE (SELECT actor_outlets()) = '{}' OR outlet_ids = '{}' OR outlet_ids && (SELECT actor_outlets())
END);
-- +goose StatementEnd
