-- Whether any organisation still has a record of an account.
CREATE OR REPLACE FUNCTION account_in_use(account uuid) RETURNS boolean
LANGUAGE sql SECURITY DEFINER SET search_path = public, pg_temp
    RETURN EXISTS (SELECT FROM customers WHERE account_id = account);
