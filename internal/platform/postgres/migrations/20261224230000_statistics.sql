-- Keeps what can identify a person out of the planner's statistics, and with it the keys that an erasure destroys.

-- +goose Up
-- +goose StatementBegin
CREATE OR REPLACE PROCEDURE keep_out_of_statistics(tbl regclass, columns text[]) LANGUAGE plpgsql AS $$
DECLARE
    name text;
BEGIN
    FOREACH name IN ARRAY columns LOOP
        EXECUTE format('ALTER TABLE %s ALTER %I SET STATISTICS 0', tbl, name);
    END LOOP;
END $$;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE OR REPLACE PROCEDURE purge_statistics() LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM pg_statistic s USING pg_attribute a, pg_class c
    WHERE (a.attrelid, a.attnum) = (s.starelid, s.staattnum) AND a.attstattarget = 0
        AND c.oid = a.attrelid AND c.relnamespace = 'public'::regnamespace;
END $$;
-- +goose StatementEnd

CALL keep_out_of_statistics('account_identities', '{subject}');
CALL keep_out_of_statistics('accounts', '{email, phone, password_hash}');
CALL keep_out_of_statistics('addresses', '{street_address, city, state, zip_code}');
CALL keep_out_of_statistics('audit_entries', '{plain}');
CALL keep_out_of_statistics('automations', '{name, definition}');
CALL keep_out_of_statistics('bookings', '{notes}');
CALL keep_out_of_statistics('bulk_actions', '{filter, add_tags, remove_tags, message}');
CALL keep_out_of_statistics('campaigns', '{name, message}');
CALL keep_out_of_statistics('communities', '{name, description}');
CALL keep_out_of_statistics('customer_facts', '{city, tags}');
CALL keep_out_of_statistics('customer_keys', '{wrapped}');
CALL keep_out_of_statistics('customers',
    '{external_id, first_name, last_name, email, phone, birth_date, street, city, state, postal_code}');
CALL keep_out_of_statistics('customers',
    '{preferences, company, landline, tags, custom_values, latitude, longitude, search, folded_last_name}');
CALL keep_out_of_statistics('devices', '{device_id, name, os_version, app_version, fcm_token, apns_token}');
CALL keep_out_of_statistics('documents', '{sha256}');
CALL keep_out_of_statistics('households', '{name}');
CALL keep_out_of_statistics('identifiers', '{code, type}');
CALL keep_out_of_statistics('imports', '{key}');
CALL keep_out_of_statistics('journeys', '{definition}');
CALL keep_out_of_statistics('letters', '{content}');
CALL keep_out_of_statistics('list_exports', '{filter}');
CALL keep_out_of_statistics('message_templates', '{name, wording, whatsapp}');
CALL keep_out_of_statistics('messages', '{content, secrets}');
CALL keep_out_of_statistics('orders', '{description, delivery_address}');
CALL keep_out_of_statistics('outside_deletions', '{reference}');
CALL keep_out_of_statistics('payment_methods', '{last4, expires, setup_id, provider_id, provider_customer}');
CALL keep_out_of_statistics('payments', '{description, provider_id}');
CALL keep_out_of_statistics('refunds', '{reason, provider_id}');
CALL keep_out_of_statistics('reviews', '{comment}');
CALL keep_out_of_statistics('segments', '{name, description, definition, problem}');
CALL keep_out_of_statistics('stripe_customers', '{provider_id}');
CALL keep_out_of_statistics('tags', '{name, set_name}');
CALL keep_out_of_statistics('unique_values', '{value}');
CALL keep_out_of_statistics('verifications', '{sealed}');
-- A label is a hash without a key, so a member number could be guessed from it.
ALTER INDEX customers_labels ALTER 1 SET STATISTICS 0;

-- Where this is not allowed, "kith migrate" asks for it.
-- +goose StatementBegin
DO $$ BEGIN
    IF has_table_privilege('pg_statistic', 'DELETE') THEN
        CALL purge_statistics();
    END IF;
END $$;
-- +goose StatementEnd
