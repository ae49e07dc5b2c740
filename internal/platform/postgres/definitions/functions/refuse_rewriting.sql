-- Merge and erasure may change whose row it is. Nothing may change what it says.
CREATE OR REPLACE FUNCTION refuse_rewriting() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF TG_OP = 'UPDATE' AND actor_role() = 'system'
        AND to_jsonb(NEW) - '{customer_id,pseudonym}'::text[] = to_jsonb(OLD) - '{customer_id,pseudonym}'::text[] THEN
        RETURN NEW;
    END IF;
    RAISE '% is append-only', TG_TABLE_NAME USING ERRCODE = 'insufficient_privilege';
END $$;
