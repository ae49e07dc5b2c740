-- Whether the transaction's organisation has starts or signals that Temporal has not yet confirmed.
CREATE OR REPLACE FUNCTION outbox_has_rows() RETURNS boolean
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = public, pg_temp
    RETURN EXISTS (SELECT FROM outbox WHERE org_id = current_org());
