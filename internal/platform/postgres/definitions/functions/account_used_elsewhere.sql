-- Whether another organisation has a record of an account.
CREATE OR REPLACE FUNCTION account_used_elsewhere(account uuid) RETURNS boolean
LANGUAGE sql SECURITY DEFINER SET search_path = public, pg_temp
    RETURN EXISTS (SELECT FROM customers WHERE account_id = account AND org_id <> current_org());
