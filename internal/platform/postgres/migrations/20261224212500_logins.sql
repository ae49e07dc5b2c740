-- What limits a login's way into one record, and the second factor of staff.

-- +goose Up
-- +goose StatementBegin
CREATE TABLE login_limits (
    org_id          uuid NOT NULL,
    customer_id     uuid NOT NULL,
    awaits          text[] NOT NULL DEFAULT '{}', -- email, phone: the record stays shut until one of them is proved
    replaced        text[] NOT NULL DEFAULT '{}', -- email, phone: staff have replaced the login's address
    entered_by      text NOT NULL DEFAULT '', -- the one medium that whoever got in last is known to hold
    old_phone_until timestamptz, -- the customer has changed their number, and not confirmed the new one
    PRIMARY KEY (org_id, customer_id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CALL protect_by_role('login_limits', '{}');

-- Addresses that have left their record before now. One that the account proved after the record's last change was
-- changed by its owner in another organisation. A login that has lost its email address and has proved nothing else
-- is held. Who changed a phone number is not known, so the old one gets the week that a customer's own change gives it.
WITH differing AS (
    SELECT c.org_id, c.id, c.email_verified_at IS NOT NULL OR c.phone_verified_at IS NOT NULL
            OR a.email = c.email AND a.email_verified_at IS NOT NULL AS proved,
        a.email NOT IN ('', c.email) AND c.email_verified_at IS NULL
            AND coalesce(a.email_verified_at < c.updated_at, c.phone_verified_at IS NULL) AS email,
        a.phone NOT IN ('', c.phone) AND c.phone_verified_at IS NULL
            AND coalesce(a.phone_verified_at < c.updated_at, true) AS phone
    FROM customers c JOIN accounts a ON a.id = c.account_id)
INSERT INTO login_limits (org_id, customer_id, awaits, replaced, old_phone_until)
SELECT org_id, id,
    CASE WHEN email AND NOT proved THEN '{email}'::text[] ELSE '{}' END,
    CASE WHEN email THEN '{email}'::text[] ELSE '{}' END,
    CASE WHEN phone THEN now() + interval '7 days' END
FROM differing WHERE email OR phone;

DELETE FROM sessions s USING login_limits l
WHERE (s.org_id, s.customer_id) = (l.org_id, l.customer_id) AND l.awaits <> '{}';
UPDATE devices d SET status = 'logged_out' FROM login_limits l
WHERE (d.org_id, d.customer_id) = (l.org_id, l.customer_id) AND l.awaits <> '{}' AND d.status = 'active';

ALTER TABLE staff
    ADD second_factor   boolean NOT NULL DEFAULT false,
    ADD factor_secret   bytea, -- under the master key; without second_factor it awaits its first code
    ADD factor_step     bigint NOT NULL DEFAULT 0, -- the time step of the last code that was used
    ADD recovery_hashes text[] NOT NULL DEFAULT '{}';
ALTER TABLE organisations ADD second_factor_required boolean NOT NULL DEFAULT false;
-- +goose StatementEnd
