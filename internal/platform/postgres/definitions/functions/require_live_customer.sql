-- For tables whose rows block an erasure or carry money. The lock waits for an erasure request that
-- is checking its blockers, and the second statement then sees what that request did.
CREATE OR REPLACE FUNCTION require_live_customer() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = public, pg_temp AS $$
BEGIN
    PERFORM FROM customers WHERE org_id = NEW.org_id AND id = NEW.customer_id FOR KEY SHARE;
    IF EXISTS (SELECT FROM customers WHERE org_id = NEW.org_id AND id = NEW.customer_id AND deleted_at IS NOT NULL) THEN
        RAISE 'This customer is being erased' USING ERRCODE = 'KI001';
    END IF;
    RETURN NEW;
END $$;
