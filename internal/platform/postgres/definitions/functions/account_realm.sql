-- Whose logins the transaction sees. Ordinary organisations share theirs. A sandbox, whose ID is a UUID of version 8,
-- has its own: its admins read every one-time code in the mailbox, so a code proves nothing outside it.
CREATE OR REPLACE FUNCTION account_realm() RETURNS uuid LANGUAGE sql STABLE PARALLEL SAFE
    RETURN CASE substr(current_org()::text, 15, 1) WHEN '8' THEN current_org()
        ELSE '00000000-0000-0000-0000-000000000000'::uuid END;
